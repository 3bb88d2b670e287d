//! Pages of a long list.

use crate::Error;

/// How many items a page holds unless asked otherwise.
const DEFAULT_LIMIT: u32 = 50;

/// How many items a page holds at most.
pub(crate) const MAX_LIMIT: u32 = 2000;

/// The part of a list that a client asks for.
#[derive(Clone, Copy, Debug)]
pub struct PageRequest {
    pub offset: u64,
    pub limit: u32,
}

/// One page of a list, with the number of items in the whole list.
pub struct Page<T> {
    pub items: Vec<T>,
    pub request: PageRequest,
    pub total: u64,
}

impl PageRequest {
    pub fn parse(offset: Option<i64>, limit: Option<i64>) -> Result<Self, Error> {
        let offset = u64::try_from(offset.unwrap_or(0))
            .map_err(|_| Error::BadRequest("the offset cannot be negative"))?;
        let limit = match limit {
            None => DEFAULT_LIMIT,
            Some(..1) => return Err(Error::BadRequest("the limit must be at least 1")),
            Some(limit) => u32::try_from(limit).unwrap_or(MAX_LIMIT).min(MAX_LIMIT),
        };
        Ok(Self { offset, limit })
    }

    /// Returns the offset of the next page.
    pub fn end(self) -> u64 {
        self.offset.saturating_add(self.limit.into())
    }
}

impl<T> Page<T> {
    pub fn has_more(&self) -> bool {
        self.request.end() < self.total
    }
}
