//! Swagger UI, served from the binary.

use std::sync::LazyLock;

use bytes::Bytes;
use poem_openapi::OpenApiService;

/// The page's Content-Security-Policy. The page loads nothing from other sites, and no text in the
/// description can make it do so.
pub const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; \
    style-src 'unsafe-inline'; img-src data:; connect-src *; frame-ancestors 'self'";

/// The page's body. Without a public URL, its script takes the server's address from the page's
/// own, which is right under any path prefix. With the query `?console`, it asks the console's tabs
/// for their access token, and follows the login of the tab that was used last.
const BODY: &str = r##"<body><div id="ui"></div><script>
fetch("openapi.json").then(response => response.json()).then(spec => {
  if (spec.servers[0].url.startsWith("/")) {
    spec.servers[0].url = new URL(".", location.href).href.replace(/\/$/, "");
  }
  const authorise = reply => {
    const isLogin = /\/services\/loginService\/do(Login|Refresh)$/.test(reply.url);
    const token = isLogin && reply.obj?.response?.token;
    if (token) ui.preauthorizeApiKey("bearer", token);
    return reply;
  };
  const ui = SwaggerUIBundle({
    dom_id: "#ui", spec, deepLinking: true, validatorUrl: null, responseInterceptor: authorise,
    onComplete: () => location.search === "?console" && followConsole(),
  });
  function followConsole() {
    const tabs = new BroadcastChannel(`axle ${new URL(".", location.href).pathname}`);
    let login, leastIdle = Infinity, isChoosing = true;
    setTimeout(() => (isChoosing = false), 1000);
    tabs.onmessage = ({ data }) => {
      if (isChoosing && data.idleMillis < leastIdle) [login, leastIdle] = [data.tokens.login, data.idleMillis];
      if (login && data.tokens?.login === login) ui.preauthorizeApiKey("bearer", data.tokens.token);
      if (login && data.ended === login) ui.authActions.logout(["bearer"]);
    };
    tabs.postMessage({ isAsking: true });
  }
});
</script></body></html>
"##;

/// Returns the HTML of Swagger UI. poem-openapi's own page pastes the description into a script
/// without escaping it, so only its head, with the UI's code and style, is kept. The description is
/// fetched as data.
pub fn page() -> Bytes {
    static PAGE: LazyLock<Bytes> = LazyLock::new(|| {
        let page = OpenApiService::new((), "", "").swagger_ui_html();
        let head = page.rsplit_once("<body>").map_or("", |(head, _)| head);
        format!("<!DOCTYPE html>{head}{BODY}").into()
    });
    PAGE.clone()
}
