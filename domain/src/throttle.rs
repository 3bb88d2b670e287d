//! Login throttling: the limits on failed password attempts.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::num::NonZeroU32;
use std::time::Duration;

use crate::{Email, Timestamp};

/// The mask that keeps the /64 prefix of an IPv6 address.
const IPV6_PREFIX_MASK: u128 = u128::MAX << 64;

/// The unit by which clients are throttled: an IPv4 address, or an IPv6 /64, which is what one
/// subscriber controls.
#[doc(alias = "Subnet")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Network(IpAddr);

/// The account that a password attempt is for, and the network that it comes from.
#[doc(alias = "LoginAttempt")]
#[derive(Clone, Debug)]
pub struct Attempt {
    pub email: Email,
    pub network: Network,
}

/// The number of failures that is allowed within a sliding window.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub failures: NonZeroU32,
    pub window: Duration,
}

/// The login throttle's policy, with one limit for each scope of failures.
#[doc(alias = "ThrottlePolicy")]
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The limit for one account from one network.
    pub account_and_address: Limit,
    /// The limit for one network, across all accounts.
    pub address: Limit,
    /// The limit for one account from all the networks where it has not recently logged in.
    #[doc(alias = "unfamiliar_networks")]
    pub strangers: Limit,
}

/// The set of failures that a limit counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scope {
    AccountAndAddress,
    Address,
    /// The failures for one account from networks where it has not recently logged in.
    Strangers,
}

/// The recorded failures that decide whether an attempt is throttled.
///
/// For a limit of N failures, each field holds the time of the Nth latest failure in that limit's
/// scope, or `None` if there are fewer. The limit applies until that failure leaves the window.
#[doc(alias("ThrottleState", "FailureHistory"))]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Standing {
    /// Whether the account has recently logged in from this network.
    #[doc(alias = "known_network")]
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
            IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() & IPV6_PREFIX_MASK).into(),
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
    /// Returns the limit that blocks the attempt for longest, or `None` if no limit blocks it.
    #[doc(alias = "check")]
    pub fn verdict(&self, standing: &Standing, now: Timestamp) -> Option<Throttled> {
        // Failures from unfamiliar networks must not lock the owner out of a familiar one.
        let strangers = if standing.familiar { None } else { standing.strangers };
        [
            (Scope::AccountAndAddress, self.account_and_address, standing.account_and_address),
            (Scope::Address, self.address, standing.address),
            (Scope::Strangers, self.strangers, strangers),
        ]
        .into_iter()
        .filter_map(|(scope, limit, failed_at)| {
            failed_at.map(|at| Throttled { scope, until: at + limit.window })
        })
        .filter(|throttled| throttled.until > now)
        .max_by_key(|throttled| throttled.until)
    }

    /// Returns the longest of the windows. An older failure counts against no limit.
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
