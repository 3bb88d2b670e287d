//! A shop that takes orders: `cargo run --example shop -- serve --demo`.

mod customers;
mod error;
mod orders;
mod shop;
#[cfg(test)]
mod tests;

use axle::{Axle, Migrations, Operation};
use shop::{Shop, ShopSettings};

fn main() -> std::process::ExitCode {
    program().run()
}

fn program() -> Axle {
    let tables = Migrations::new("shop")
        .step_in_dialects(include_str!("0001_sqlite.sql"), include_str!("0001_postgres.sql"));
    Axle::new()
        .named("shop", "1.0.0")
        .settings::<ShopSettings>("shop")
        .migrations(tables)
        .service_with_set_up("shop", Shop::open, |service| {
            service
                .description("Orders, and the stock that they take from.")
                .mcp_plain_text()
                .operation(Operation::fallible("doPlace", orders::place).summary("Place an order"))
                .operation(
                    Operation::fallible("doList", orders::list)
                        .summary("List your orders")
                        .mcp()
                        .read_only(true),
                )
                .operation(Operation::new("doTrack", orders::tracking_url).encode_output(false))
                .operation(Operation::fallible("doStock", orders::stock).roles(["ROLE_CLERK"]))
                .operation(Operation::fallible("doEnrol", customers::enrol).roles(["ROLE_CLERK"]))
                .operation(
                    Operation::fallible("doSignOut", customers::sign_out).roles(["ROLE_CLERK"]),
                )
        })
}
