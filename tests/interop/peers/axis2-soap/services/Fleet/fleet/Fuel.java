package fleet;

public enum Fuel { DIESEL, ELECTRIC }
