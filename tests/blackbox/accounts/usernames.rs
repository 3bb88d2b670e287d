//! Accounts whose names are not emails.

use crate::support::*;

suite!(each database: a_failed_login_tells_nothing_and_keeps_no_unknown_name);

async fn a_failed_login_tells_nothing_and_keeps_no_unknown_name(site: Site) {
    let server = site.serve(&["Ann.Lee"]).await;
    let token = server.log_in_as("ANN.LEE").await;
    assert_eq!(
        server.call(&token, "accountService.doWhoAmI", json!([])).await.member("email"),
        "ann.lee"
    );
    let malformed = server.log_in("a@", "wrong").await.response();
    assert_eq!(malformed["status"], "FAILED");

    let mut tries = [0, 0];
    for (name, tries) in ["ann.lee", "hunter2"].into_iter().zip(&mut tries) {
        loop {
            let reply = server.log_in(name, "wrong").await;
            if reply.status == 429 {
                break;
            }
            assert_eq!(reply.response(), malformed);
            *tries += 1;
            assert!(*tries < 20, "{name} is never throttled");
        }
    }

    assert_eq!(tries[0], tries[1]);
    let kept = format!(
        "{:?} {:?}",
        site.list("audit").await,
        site.sql("SELECT email FROM axle_failures").await
    );
    assert!(kept.contains("unknown name") && !kept.contains("hunter2"), "{kept}");
    site.run("user unlock ann.lee").await.succeeds();
    server.log_in_as("ann.lee").await;
}
