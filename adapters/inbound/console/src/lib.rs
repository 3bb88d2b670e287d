//! The web console's static files. The console calls the same operations as any other client, so it
//! needs nothing else on the server.

/// The console's Content-Security-Policy. It allows nothing inline and nothing from another host.
/// `data:` images are allowed for the QR code.
pub const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self' data:; connect-src 'self'; form-action 'none'; base-uri 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'";

/// The route of the console's page. The page loads everything else by relative URLs, so it works
/// under any path prefix.
pub const ROUTE: &str = "/console";

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../web/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "console.css",
    "icon.svg",
    "account.js",
    "accounts.js",
    "api.js",
    "api-keys.js",
    "app.js",
    "audit.js",
    "bulk.js",
    "chart.js",
    "choices.js",
    "credentials.js",
    "download.js",
    "dialog.js",
    "dom.js",
    "invite.js",
    "login.js",
    "me.js",
    "overview.js",
    "roles.js",
    "services.js",
    "set-password.js",
    "sign-on.js",
    "tokens.js"
];

/// Returns the media type and the content of the file at `route`, which is relative to the base
/// path.
pub fn file(route: &str) -> Option<(&'static str, &'static str)> {
    if route == ROUTE {
        return Some(("text/html;charset=UTF-8", include_str!("../web/index.html")));
    }
    let wanted = route.strip_prefix(ROUTE)?.strip_prefix('/')?;
    let (name, text) = FILES.iter().find(|(name, _)| *name == wanted)?;
    let media_type = match name.rsplit('.').next() {
        Some("css") => "text/css;charset=UTF-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript;charset=UTF-8",
    };
    Some((media_type, text))
}
