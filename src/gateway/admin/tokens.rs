//! Creating, listing and revoking tokens.

use crate::{
    api::{NewToken, PageQuery, TokenInfo, TokenList},
    gateway::{
        Error, Missing, Result,
        auth::{AdminHandle, random_bytes},
        now, page,
    },
    model::Role,
    rdf::Hash,
    store::TokenRecord,
};

fn info(TokenRecord { id, agent, role, datasets, share, label, created }: TokenRecord) -> TokenInfo {
    TokenInfo { id, agent, role, datasets, share: share.map(|(_, name)| name), label, created, token: None }
}

impl AdminHandle<'_> {
    pub fn create_token(&self, request: NewToken) -> Result<TokenInfo> {
        let NewToken { agent, role, datasets, share, label } = request;
        if datasets.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::InvalidBody(
                "`datasets` is empty; name at least one, or leave it out for all",
            ));
        }
        let share = match (share, datasets.as_deref()) {
            (None, _) => None,
            (Some(share), Some([dataset])) if role <= Role::Write => {
                Some((self.dataset(dataset).share_for_token(&share)?, share))
            }
            _ => {
                return Err(Error::InvalidBody(
                    "a token with a `share` names its one dataset in `datasets`, and has the role `read` or `write`",
                ));
            }
        };
        // 256 random bits cannot be guessed, so a plain hash protects them at rest.
        let secret = format!("fg_{}", hex::encode(random_bytes::<32>()?));
        let token = TokenRecord {
            id: hex::encode(random_bytes::<8>()?),
            agent,
            role,
            datasets,
            share,
            label,
            created: now(),
        };
        let mut session = self.gateway().store.write()?;
        session.add_token(Hash::of(&secret), &token)?;
        session.commit()?;
        Ok(TokenInfo { token: Some(secret), ..info(token) })
    }

    pub fn tokens(&self, query: &PageQuery) -> Result<TokenList> {
        let (tokens, next) = page::by_name(
            query,
            |after, limit| self.gateway().store.read()?.tokens(after, limit),
            |token| token.id.clone(),
        )?;
        Ok(TokenList { tokens: tokens.into_iter().map(info).collect(), next })
    }

    pub fn revoke_token(&self, id: &str) -> Result<()> {
        let mut session = self.gateway().store.write()?;
        if id.contains('\0') || !session.revoke_token(id)? {
            return Err(Missing::Token.into());
        }
        Ok(session.commit()?)
    }
}
