//! Creating, listing and revoking tokens.

use super::{Access, Error, Gateway, Missing, Result, now, page};
use crate::{
    api::{NewToken, PageQuery, TokenInfo, TokenList},
    model::Role,
    rdf::Hash,
    store::TokenRecord,
};

pub fn random_bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| Error::Internal(error.to_string()))?;
    Ok(bytes)
}

fn info(TokenRecord { id, agent, role, datasets, share, label, created }: TokenRecord) -> TokenInfo {
    TokenInfo { id, agent, role, datasets, share: share.map(|(_, name)| name), label, created, token: None }
}

impl Gateway {
    pub fn create_token(&self, access: &Access, request: NewToken) -> Result<TokenInfo> {
        access.require_gateway_admin()?;
        let NewToken { agent, role, datasets, share, label } = request;
        if datasets.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::InvalidBody(
                "`datasets` is empty; name at least one, or leave it out for all",
            ));
        }
        let share = match (share, datasets.as_deref()) {
            (None, _) => None,
            (Some(share), Some([dataset])) if role <= Role::Write => {
                Some((self.share_for_token(access, dataset, &share)?, share))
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
        let mut session = self.store.write()?;
        session.add_token(Hash::of(&secret), &token)?;
        session.commit()?;
        Ok(TokenInfo { token: Some(secret), ..info(token) })
    }

    pub fn tokens(&self, access: &Access, query: &PageQuery) -> Result<TokenList> {
        access.require_gateway_admin()?;
        let (tokens, next) = page::by_name(
            query,
            |after, limit| self.store.read()?.tokens(after, limit),
            |token| token.id.clone(),
        )?;
        Ok(TokenList { tokens: tokens.into_iter().map(info).collect(), next })
    }

    pub fn revoke_token(&self, access: &Access, id: &str) -> Result<()> {
        access.require_gateway_admin()?;
        let mut session = self.store.write()?;
        if id.contains('\0') || !session.revoke_token(id)? {
            return Err(Missing::Token.into());
        }
        Ok(session.commit()?)
    }
}
