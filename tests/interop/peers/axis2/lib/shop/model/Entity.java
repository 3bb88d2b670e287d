package shop.model;

/** Its private field is a member of every subclass. */
public class Entity {
    private long id;
}
