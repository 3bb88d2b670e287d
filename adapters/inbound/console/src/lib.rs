//! The web console. It is a client of the public operations, so serving it takes only its files.

/// Nothing inline, and nothing from another host. `data:` is for the QR image.
pub const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self' data:; connect-src 'self'; form-action 'none'; base-uri 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'";

/// The page refers to all else by relative URLs, which hold under any prefix.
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
    "app.js",
    "audit.js",
    "credentials.js",
    "csv.js",
    "dialog.js",
    "dom.js",
    "login.js",
    "me.js",
    "overview.js",
    "services.js"
];

/// The media type and the text at a route below the base path.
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
