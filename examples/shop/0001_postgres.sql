CREATE TABLE products (
    sku   TEXT PRIMARY KEY,
    price NUMERIC NOT NULL,
    stock BIGINT NOT NULL
);

CREATE TABLE orders (
    id        UUID PRIMARY KEY,
    customer  UUID NOT NULL,
    total     NUMERIC NOT NULL,
    wanted_on DATE,
    placed_at TIMESTAMPTZ NOT NULL,
    confirmed BOOLEAN NOT NULL
);
CREATE INDEX orders_by_customer ON orders (customer, placed_at);
