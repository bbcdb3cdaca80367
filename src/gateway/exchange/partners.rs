//! The gateway's key, and the partners that its admin has registered.

use super::ExchangeError;
use crate::{
    api::{Identity, PageQuery, PartnerInfo, PartnerList, PartnerRequest},
    client::{Address, Trust},
    gateway::{Access, Error, Gateway, Missing, Result, now, page, tokens::random_bytes},
    model::PartnerName,
    store::{self, Partner, Session},
};

fn identity(session: &mut Session) -> Result<Identity> {
    let mut keys = session.own_keys()?.into_iter();
    let (key, created) = keys.next().ok_or(store::Error::Damaged("identity"))?;
    Ok(Identity { key, created, former_keys: keys.map(|(key, _)| key).collect() })
}

fn info(Partner { name, key, url, token, certificate }: Partner) -> PartnerInfo {
    PartnerInfo { name, key, url, has_token: token.is_some(), certificate }
}

/// A token as it can stand in a header.
pub fn check_token(token: Option<String>) -> Result<Option<String>> {
    let token = token.map(|token| token.trim().to_owned());
    let fits = |token: &String| {
        (1..=4096).contains(&token.len()) && token.bytes().all(|byte| byte.is_ascii_graphic())
    };
    match token.as_ref().is_none_or(fits) {
        true => Ok(token),
        false => Err(Error::InvalidBody("`token` is 1 to 4,096 visible ASCII characters; copy it again")),
    }
}

impl Gateway {
    /// Makes the first key of a new database.
    pub(in crate::gateway) fn ensure_key(&self) -> Result<()> {
        if self.store.read()?.own_keys()?.is_empty() {
            let mut session = self.store.write()?;
            session.add_own_key(0, random_bytes()?, now())?;
            session.commit()?;
        }
        Ok(())
    }

    /// It is public to whoever has any token.
    pub fn identity(&self, _: &Access) -> Result<Identity> {
        identity(&mut self.store.read()?)
    }

    pub fn rotate_key(&self, access: &Access) -> Result<Identity> {
        access.require_gateway_admin()?;
        let mut session = self.store.write()?;
        let earlier = session.own_keys()?.len();
        session.add_own_key(earlier, random_bytes()?, now())?;
        session.commit()?;
        identity(&mut session)
    }

    /// Registers a partner or replaces its entry, and tells whether it is new.
    pub fn put_partner(
        &self,
        access: &Access,
        name: PartnerName,
        request: PartnerRequest,
    ) -> Result<(PartnerInfo, bool)> {
        access.require_gateway_admin()?;
        let PartnerRequest { key, url, token, certificate } = request;
        let invalid = |field: &str, fault: &dyn std::fmt::Display| {
            ExchangeError::InvalidPartner(format!("`{field}`: {fault}"))
        };
        let url =
            url.map(|url| url.parse::<Address>()).transpose().map_err(|fault| invalid("url", &fault))?;
        let url = url.map(|url| url.to_string());
        certificate
            .as_deref()
            .map(Trust::from_pem)
            .transpose()
            .map_err(|fault| invalid("certificate", &fault))?;

        let mut session = self.store.write()?;
        if let Some(other) = key.map(|key| session.partner_with(key)).transpose()?.flatten()
            && other.name != name
        {
            return Err(ExchangeError::KeyInUse(other.name).into());
        }
        let before = session.partner(&name)?;
        let kept = before.as_ref().filter(|before| before.url == url).and_then(|before| before.token.clone());
        let partner = Partner { name, key, url, token: check_token(token)?.or(kept), certificate };
        session.save_partner(&partner)?;
        session.commit()?;
        Ok((info(partner), before.is_none()))
    }

    pub fn partner(&self, access: &Access, name: PartnerName) -> Result<PartnerInfo> {
        access.require_gateway_admin()?;
        Ok(info(self.store.read()?.partner(&name)?.ok_or(Missing::Partner(name))?))
    }

    pub fn partners(&self, access: &Access, query: &PageQuery) -> Result<PartnerList> {
        access.require_gateway_admin()?;
        let read = |after: &str, limit| self.store.read()?.partners(after, limit);
        let (partners, next) = page::by_name(query, read, |partner| partner.name.to_string())?;
        Ok(PartnerList { partners: partners.into_iter().map(info).collect(), next })
    }

    pub fn revoke_partner(&self, access: &Access, name: PartnerName) -> Result<()> {
        access.require_gateway_admin()?;
        let mut session = self.store.write()?;
        session.partner(&name)?.ok_or_else(|| Missing::Partner(name.clone()))?;
        session.revoke_partner(&name)?;
        Ok(session.commit()?)
    }
}
