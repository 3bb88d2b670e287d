CREATE TABLE products (
    sku   TEXT PRIMARY KEY,
    price TEXT NOT NULL,
    stock BIGINT NOT NULL
);

CREATE TABLE orders (
    id        BLOB PRIMARY KEY,
    customer  BLOB NOT NULL,
    total     TEXT NOT NULL,
    wanted_on DATE,
    placed_at DATETIME NOT NULL,
    confirmed BOOLEAN NOT NULL
);
CREATE INDEX orders_by_customer ON orders (customer, placed_at);
