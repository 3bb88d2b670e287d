//! The limits on guessing passwords.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::num::NonZeroU32;
use std::time::Duration;

use crate::{Email, Timestamp};

/// An IPv4 address, or an IPv6 /64, which is what one subscriber controls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Network(IpAddr);

/// Who is being guessed at, and from where.
#[derive(Clone, Debug)]
pub struct Attempt {
    pub email: Email,
    pub network: Network,
}

/// So many failures in so much time.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub failures: NonZeroU32,
    pub window: Duration,
}

/// One limit for each [`Scope`].
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub account_and_address: Limit,
    pub address: Limit,
    pub strangers: Limit,
}

/// Which failures a limit counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scope {
    AccountAndAddress,
    Address,
    /// Those for one account from addresses where it has not lately logged in.
    Strangers,
}

/// The recorded failures that bear on an attempt.
///
/// For a limit of N failures, each time is that of the Nth latest failure in its scope, if there
/// are that many. The limit holds until that one leaves the window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Standing {
    /// Whether the account has lately logged in from this network.
    pub familiar: bool,
    pub account_and_address: Option<Timestamp>,
    pub address: Option<Timestamp>,
    pub strangers: Option<Timestamp>,
}

/// A limit that has been reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Throttled {
    pub scope: Scope,
    pub until: Timestamp,
}

impl From<IpAddr> for Network {
    fn from(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64).into(),
            v4 => v4,
        })
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.0, if self.0.is_ipv6() { "/64" } else { "" })
    }
}

impl Limits {
    /// The limit that holds the attempt back longest, if any does.
    pub fn verdict(&self, standing: &Standing, now: Timestamp) -> Option<Throttled> {
        // Strangers must not be able to lock the owner out of a familiar address.
        let strangers = standing.strangers.filter(|_| !standing.familiar);
        [
            (Scope::AccountAndAddress, self.account_and_address, standing.account_and_address),
            (Scope::Address, self.address, standing.address),
            (Scope::Strangers, self.strangers, strangers),
        ]
        .into_iter()
        .filter_map(|(scope, limit, at)| Some(Throttled { scope, until: at? + limit.window }))
        .filter(|throttled| throttled.until > now)
        .max_by_key(|throttled| throttled.until)
    }

    /// After this long, a failure counts for nothing.
    pub fn longest_window(&self) -> Duration {
        self.account_and_address.window.max(self.address.window).max(self.strangers.window)
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AccountAndAddress => "per account and address",
            Self::Address => "per address",
            Self::Strangers => "per account from unfamiliar addresses",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ipv6_counts_by_prefix_and_mapped_ipv4_as_ipv4() {
        let network = |text: &str| Network::from(text.parse::<IpAddr>().unwrap()).to_string();
        assert_eq!(network("2001:db8:1:2:3:4:5:6"), "2001:db8:1:2::/64");
        assert_eq!(network("::ffff:192.0.2.7"), "192.0.2.7");
    }
}
