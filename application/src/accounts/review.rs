//! Use cases: list and filter accounts, and list the roles in use.

use std::collections::BTreeMap;
use std::sync::Arc;

use axle_domain::ports::{
    AccountFactsRepository, AccountIndex, AccountQuery, CredentialRepository, ImportedIds,
};
use axle_domain::{Account, AccountFacts, AccountFilter, Email, Role, Roles};

use crate::operations::Catalog;
use crate::page::MAX_LIMIT;
use crate::second_factor::SecondFactorPolicy;
use crate::{Error, Page, PageRequest};

/// Answers who has access, and to what.
#[derive(Clone)]
pub struct AccessReview {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) index: Option<Arc<dyn AccountIndex>>,
    pub(crate) facts: Arc<dyn AccountFactsRepository>,
    pub(crate) imported_ids: Arc<dyn ImportedIds>,
    pub(crate) factor_policy: SecondFactorPolicy,
}

/// An account as a list shows it.
pub struct ListedAccount {
    pub account: Account,
    pub facts: AccountFacts,
    /// The account's id in the table that it was imported from.
    pub imported_id: Option<String>,
}

/// A role that an account holds or an operation requires.
pub struct RoleInUse {
    pub name: String,
    /// The number of accounts that hold the role, including disabled ones.
    pub holders: u64,
    /// The operations that the role opens, each as `SERVICE/OPERATION`.
    pub operations: Vec<String>,
    pub needs_second_factor: bool,
}

impl AccessReview {
    pub async fn show(&self, email: &Email) -> Result<ListedAccount, Error> {
        let found = Vec::from_iter(self.accounts.find(email).await?);
        self.add_facts(found).await?.pop().ok_or_else(|| Error::NoSuchAccount(email.clone()))
    }

    /// Returns one page of the accounts that match the filter and whose email contains `search`.
    pub async fn list(
        &self,
        search: &str,
        filter: &AccountFilter,
        request: PageRequest,
    ) -> Result<Page<ListedAccount>, Error> {
        let mut page = Page { items: Vec::new(), request, total: 0 };
        let Some(search) = search_text(search) else { return Ok(page) };
        let query = AccountQuery {
            search: search.clone(),
            after: None,
            offset: request.offset,
            limit: request.limit,
        };
        let (accounts, total) = match &self.index {
            Some(index) => {
                tokio::try_join!(index.list(filter, &query), index.count(filter, &search))?
            }
            None if *filter == AccountFilter::default() => {
                tokio::try_join!(self.accounts.list(&query), self.accounts.count(&search))?
            }
            None => {
                self.for_each(&search, filter, |account| {
                    if (request.offset..request.end()).contains(&page.total) {
                        page.items.push(account);
                    }
                    page.total += 1;
                    Ok::<_, Error>(())
                })
                .await?;
                return Ok(page);
            }
        };
        Ok(Page { items: self.add_facts(accounts).await?, request, total })
    }

    /// Calls `visit` with each account that matches, holding only one page in memory.
    pub async fn for_each<E: From<Error>>(
        &self,
        search: &str,
        filter: &AccountFilter,
        mut visit: impl FnMut(ListedAccount) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(search) = search_text(search) else { return Ok(()) };
        let mut query = AccountQuery { search, after: None, offset: 0, limit: MAX_LIMIT };
        loop {
            let page = match &self.index {
                Some(index) => index.list(filter, &query).await,
                None => self.accounts.list(&query).await,
            };
            let page = page.map_err(Error::from)?;
            let Some(last) = page.last() else { return Ok(()) };
            query.after = Some(last.email.clone());
            for listed in self.add_facts(page).await? {
                if filter.matches(&listed.account, &listed.facts) {
                    visit(listed)?;
                }
            }
        }
    }

    /// Returns the roles that an account holds or an operation requires, in alphabetical order.
    pub async fn roles<T>(&self, catalog: &Catalog<T>) -> Result<Vec<RoleInUse>, Error> {
        let mut holders = self.count_holders().await?;
        let mut operations = catalog.operations_by_role();
        for name in operations.keys() {
            holders.entry(name.clone()).or_default();
        }
        let describe = |(name, holders): (String, u64)| RoleInUse {
            holders,
            operations: operations.remove(&name).unwrap_or_default(),
            needs_second_factor: Role::parse(&name)
                .is_ok_and(|role| self.factor_policy.is_needed_for(&role)),
            name,
        };
        Ok(holders.into_iter().map(describe).collect())
    }

    async fn count_holders(&self) -> Result<BTreeMap<String, u64>, Error> {
        let mut holders = BTreeMap::new();
        let mut add = |roles: &Roles, accounts: u64| {
            for name in roles.names() {
                *holders.entry(name.to_owned()).or_default() += accounts;
            }
        };
        if let Some(index) = &self.index {
            for (roles, accounts) in index.count_by_roles().await? {
                add(&roles, accounts);
            }
        } else {
            let count = |listed: ListedAccount| {
                add(&listed.account.roles, 1);
                Ok::<_, Error>(())
            };
            self.for_each("", &AccountFilter::default(), count).await?;
        }
        Ok(holders)
    }

    async fn add_facts(&self, accounts: Vec<Account>) -> Result<Vec<ListedAccount>, Error> {
        let ids: Vec<_> = accounts.iter().map(|account| account.id).collect();
        let mut facts = self.facts.find(&ids).await?;
        let mut imported_ids = self.imported_ids.find(&ids).await?;
        let list = |account: Account| ListedAccount {
            facts: facts.remove(&account.id).unwrap_or_default(),
            imported_id: imported_ids.remove(&account.id),
            account,
        };
        Ok(accounts.into_iter().map(list).collect())
    }
}

/// Returns the text in the form in which names are stored, or `None` if no name can contain it.
fn search_text(text: &str) -> Option<String> {
    Some(Email::fold(text)).filter(|text| Email::could_contain(text))
}
