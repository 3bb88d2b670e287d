//! Decides which URL each service of a WSDL is called at.

use std::collections::BTreeSet;

use url::Url;

use crate::input::http_url;

/// Returns one endpoint for each of a WSDL's addresses.
///
/// `base` replaces the addresses, whose host, port or scheme is often wrong. If the addresses
/// differ from each other, each keeps its last path segment, which identifies its service.
pub(crate) fn choose(
    base: Option<&Url>,
    addresses: &[Option<&str>],
) -> Vec<Result<Url, &'static str>> {
    let differ = BTreeSet::from_iter(addresses.iter().flatten()).len() > 1;
    let endpoint = |address: &Option<&str>| match (base, address) {
        (Some(base), Some(address)) if differ => Ok(sibling(base, address)),
        (Some(base), _) => Ok(base.clone()),
        (None, Some(address)) => http_url(address),
        (None, None) => Err("it is absent"),
    };
    addresses.iter().map(endpoint).collect()
}

/// Returns `base` with its last path segment replaced by that of `address`.
fn sibling(base: &Url, address: &str) -> Url {
    let mut url = base.clone();
    if let Ok(address) = base.join(address)
        && let Some((_, segment)) = address.path().trim_end_matches('/').rsplit_once('/')
    {
        let parent = base.path().trim_end_matches('/').rsplit_once('/').unwrap_or_default().0;
        url.set_path(&format!("{parent}/{segment}"));
    }
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    fn endpoints(base: &str, addresses: &[Option<&str>]) -> Vec<String> {
        let chosen = choose(Some(&base.parse().unwrap()), addresses);
        chosen.into_iter().map(|endpoint| endpoint.unwrap().into()).collect()
    }

    #[test]
    fn one_address_is_replaced_as_a_whole() {
        let address = Some("http://localhost:8080/x/Other");

        assert_eq!(endpoints("https://a/s/One", &[address, address, None]), ["https://a/s/One"; 3]);
    }

    #[test]
    fn different_addresses_keep_only_their_last_segment() {
        let addresses = [Some("http://b/x/One"), Some("http://c/Two%20A/?k=1"), Some("http://d")];

        assert_eq!(
            endpoints("https://a/s/One/", &addresses),
            ["https://a/s/One", "https://a/s/Two%20A", "https://a/s/One/"]
        );
    }
}
