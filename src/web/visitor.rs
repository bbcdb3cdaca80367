//! What every page starts from: who is signed in, and the check that a form comes from one of their own pages.

use actix_web::{
    FromRequest, HttpRequest, ResponseError,
    cookie::{Cookie, SameSite, time},
    dev::Payload,
    http::{Method, StatusCode, header},
    web,
};
use futures_util::future::LocalBoxFuture;
use serde::{Deserialize, de::DeserializeOwned};

use super::{
    Answer, Trouble,
    forms::{field, fields, forged, parse, require_same_origin},
    layout::{Page, User},
    links::{self, Links},
    navigation::{Navigation, Tab},
    repeats::Submission,
    reply::{Then, reply, send},
    scene::{Scene, View},
};
use crate::{
    gateway::{self, AdminHandle, Caller, Gateway, SIGN_IN_LIFE},
    http::{self, Allowance, Failure, MemoryPermit, Pair, blocking, shared},
    model::{At, Role, ShareName},
    rdf::Hash,
    syntax::{Body, Format},
};

const FORM_BYTES: usize = 2 << 20;

/// A request from someone who is signed in. Its methods run a page's work on a blocking thread, and send the answer.
pub struct Visitor {
    pub request: HttpRequest,
    pub gateway: web::Data<Gateway>,
    pub caller: Caller,
    pub secret: String,
    payload: Payload,
    submission: Submission,
}

/// The cookie of a sign-in. Browsers send a host's cookies to all its ports, so its name has a hash of host and port.
pub fn cookie(request: &HttpRequest, secret: &str) -> Cookie<'static> {
    let connection = request.connection_info();
    Cookie::build(format!("framegate-{:.8}", Hash::of(connection.host()).to_string()), secret.to_owned())
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(connection.scheme() == "https")
        .max_age(time::Duration::try_from(SIGN_IN_LIFE).unwrap_or_default())
        .finish()
}

/// The page that a request is for or, if it is a form, that it comes from.
fn page_of(request: &HttpRequest) -> String {
    let referrer = || {
        Some(
            request
                .headers()
                .get(header::REFERER)?
                .to_str()
                .ok()?
                .parse::<actix_web::http::Uri>()
                .ok()?
                .path_and_query()?
                .to_string(),
        )
    };
    let page = if request.method() == Method::GET {
        request.uri().path_and_query().map(ToString::to_string)
    } else {
        referrer()
    };
    page.unwrap_or_default()
}

impl FromRequest for Visitor {
    type Error = Trouble;
    type Future = LocalBoxFuture<'static, Result<Self, Trouble>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (request, payload) = (request.clone(), payload.take());
        Box::pin(async move {
            let signed_out = || Trouble::SignedOut(page_of(&request));
            let secret =
                request.cookie(cookie(&request, "").name()).ok_or_else(signed_out)?.value().to_owned();
            let gateway = shared::<Gateway>(&request)?;
            let (asked, given) = (gateway.clone(), secret.clone());
            match blocking(move || asked.signed_in(&given)).await {
                Err(failure)
                    if [StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN].contains(&failure.status_code()) =>
                {
                    Err(signed_out())
                }
                caller => Ok(Self {
                    caller: http::place_caller(&request, caller?),
                    request,
                    gateway,
                    secret,
                    payload,
                    submission: Submission::default(),
                }),
            }
        })
    }
}

#[derive(Deserialize)]
struct Standpoint {
    at: Option<At>,
    /// Staff may look at the dataset as this share's partner does.
    #[serde(rename = "as")]
    share: Option<ShareName>,
}

impl Visitor {
    pub fn user(&self) -> User {
        User {
            agent: self.caller.agent().clone(),
            role: self.caller.role(),
            is_partner: self.caller.require_staff().is_err(),
            is_admin: self.gateway.admin(&self.caller).is_ok(),
            page: links::local(&page_of(&self.request)).to_owned(),
            csrf: Hash::of(format!("form {}", self.secret)).to_string(),
            gateway: self.gateway.clone(),
        }
    }

    pub fn query<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        parse(&http::pairs(self.request.query_string())?)
    }

    fn check(&self, csrf: Option<&[u8]>) -> Result<(), Failure> {
        (csrf.map(Hash::of) == Some(Hash::of(self.user().csrf))).then_some(()).ok_or_else(forged)
    }

    pub async fn form(&mut self) -> Result<Vec<Pair>, Failure> {
        let fields = fields(&self.request, &mut self.payload, FORM_BYTES).await?;
        self.check(field(&fields, "csrf").map(str::as_bytes))?;
        self.submission = Submission::of(self.request.path(), &fields);
        Ok(fields)
    }

    /// The form's fields as a `T`.
    pub async fn sent<T: DeserializeOwned>(&mut self) -> Result<T, Failure> {
        parse(&self.form().await?)
    }

    /// A document that the page's script sent.
    pub async fn document(&mut self, format: Format) -> Result<(Body, MemoryPermit), Failure> {
        require_same_origin(&self.request)?;
        self.check(self.request.headers().get("x-csrf-token").map(|value| value.as_bytes()))?;
        match self.request.match_info().get("name") {
            Some(_) => self.caller.require(Role::Write, &http::segment(&self.request, "name")?)?,
            None => _ = self.gateway.admin(&self.caller)?,
        }
        let allowance = Allowance::Document(self.gateway.limits().body_bytes);
        http::read_body(&self.request, &mut self.payload, format, allowance).await
    }

    pub fn links(&self) -> Result<Links, Failure> {
        let Standpoint { at, share } = self.query()?;
        Ok(Links { dataset: http::segment(&self.request, "name")?, at, share })
    }

    /// Works in the dataset that the path names, or in the visitor's share of it.
    pub async fn run<T: Send + 'static>(
        self,
        work: impl FnOnce(View<'_>) -> Result<T, gateway::Error> + Send + 'static,
    ) -> Result<T, Failure> {
        let (links, mut user, Self { gateway, mut caller, .. }) = (self.links()?, self.user(), self);
        blocking(move || {
            if let Some(share) = &links.share {
                caller = gateway.dataset(&caller, &links.dataset)?.as_partner(share)?;
                (user.role, user.is_partner) = (caller.role(), true);
            }
            let dataset = gateway.dataset_or_share(&caller, &links.dataset);
            work(View {
                dataset,
                caller: &caller,
                at: links.at.as_ref(),
                links: &links,
                user: &user,
                is_repeat: false,
            })
        })
        .await
    }

    /// Answers staff or a partner with a page of the dataset, or with an error page if `work` fails.
    pub async fn visit(
        mut self,
        tab: Tab,
        work: impl FnOnce(&View<'_>) -> Result<Then, gateway::Error> + Send + 'static,
    ) -> Answer {
        let submission = std::mem::take(&mut self.submission);
        let done = self.run(move |view| {
            let done = submission.once(|is_repeat| work(&View { is_repeat, ..view }));
            let done = done.map_err(|error| Failure::told_to(view.caller, error));
            reply(done, view.user, || Navigation::of(&view, tab).ok(), Some(view.links))
        });
        send(done.await?)
    }

    /// Like `visit`, but refuses a partner.
    pub async fn act(
        self,
        tab: Tab,
        work: impl FnOnce(&Scene<'_>) -> Result<Then, gateway::Error> + Send + 'static,
    ) -> Answer {
        self.visit(tab, |view| work(&view.whole()?)).await
    }

    pub async fn show(
        self,
        tab: Tab,
        make: impl FnOnce(&Scene<'_>) -> Result<Page, gateway::Error> + Send + 'static,
    ) -> Answer {
        self.act(tab, |scene| make(scene).map(Then::Show)).await
    }

    /// Answers with a page that belongs to no dataset. `work` is told whether its form has been sent before.
    pub async fn outside(
        self,
        work: impl FnOnce(&Caller, &User, bool) -> Result<Then, gateway::Error> + Send + 'static,
    ) -> Answer {
        let (user, Self { caller, submission, .. }) = (self.user(), self);
        let done = move || {
            reply(
                submission.once(|is_repeat| work(&caller, &user, is_repeat)).map_err(Failure::from),
                &user,
                || None,
                None,
            )
        };
        send(blocking(done).await?)
    }

    /// Like `outside`, but only for an admin of the whole gateway.
    pub async fn administer(
        self,
        work: impl FnOnce(&AdminHandle<'_>, &User, bool) -> Result<Then, gateway::Error> + Send + 'static,
    ) -> Answer {
        self.outside(|caller, user, is_repeat| work(&user.gateway.admin(caller)?, user, is_repeat)).await
    }
}
