//! The ports that no test calls. A call panics, and so fails its test.

use super::*;

pub(super) struct Unused;

#[async_trait]
impl OpaqueTokenRepository for Unused {
    async fn insert(&self, _: &Digest, _: Verified) -> Stored<()> {
        unimplemented!()
    }
    async fn find(&self, _: &Digest) -> Stored<Option<Verified>> {
        unimplemented!()
    }
    async fn purge(&self, _: Timestamp) -> Stored<()> {
        unimplemented!()
    }
}

#[async_trait]
impl KeyRepository for Unused {
    async fn list(&self) -> Stored<Vec<Key>> {
        unimplemented!()
    }
    async fn insert_first(&self, _: &Key) -> Stored<bool> {
        unimplemented!()
    }
    async fn rotate(&self, _: &Key) -> Stored<()> {
        unimplemented!()
    }
    async fn replace_material(&self, _: &Key) -> Stored<()> {
        unimplemented!()
    }
    async fn remove_retired(&self, _: &KeyId) -> Stored<bool> {
        unimplemented!()
    }
}

impl KeyFactory for Unused {
    fn create(&self, _: Timestamp) -> Stored<Key> {
        unimplemented!()
    }
    fn inspect(&self, _: &Key) -> Stored<Option<Key>> {
        unimplemented!()
    }
}

impl CodeScheme for Unused {
    fn enrol(&self, _: &Email) -> Stored<Enrolment> {
        unimplemented!()
    }
    fn adopt(&self, _: &Token) -> Option<Token> {
        None
    }
    fn is_code_of(&self, _: &Token, _: u64, _: &Code) -> Stored<bool> {
        unimplemented!()
    }
    fn recovery_code(&self) -> Token {
        unimplemented!()
    }
}

impl Sealer for Unused {
    fn seal(&self, _: &str, _: AccountId) -> Stored<StoredSecret> {
        unimplemented!()
    }
    fn unseal(&self, _: &StoredSecret, _: AccountId) -> Stored<Token> {
        unimplemented!()
    }
}

impl CommonPasswords for Unused {
    fn contains(&self, _: &Password) -> bool {
        unimplemented!()
    }
}

#[async_trait]
impl WriteProbe for Unused {
    async fn try_a_write(&self) -> Stored<()> {
        unimplemented!()
    }
}
