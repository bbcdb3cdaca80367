//! `framegate shares set`, `add` and `remove`.

use clap::Args;

use super::{
    bundle::some_of,
    rule::{self, Rule},
    share::{Named, describe},
};
use crate::{
    api::{PutShareQuery, ShareAnswer, ShareEffect, ShareInfo, ShareRequest, ShareTerms},
    cli::{
        Error, Result, Session,
        output::{Report, terminal, typed},
    },
    client::Request,
    model::{DatasetName, Interval, PartnerName, RefName, ShareName},
    rdf::Hash,
};

#[derive(Args)]
struct Scope {
    /// What the partner may see: all, type=TYPE, prefix=PREFIX, object=IRI, matching=JSON, under=PROPERTY,IRI or
    /// except=IRI. Repeatable
    #[arg(long, value_name = "RULE")]
    sends: Vec<Rule>,
    /// What the partner may change, in the same way
    #[arg(long, value_name = "RULE")]
    accepts: Vec<Rule>,
    /// A property that stays at home. Repeatable. Only `shares remove --hide` shows one again
    #[arg(long, value_name = "PROPERTY")]
    hide: Vec<String>,
}

#[derive(Args)]
pub struct Terms {
    #[command(flatten)]
    named: Named,
    #[arg(long)]
    partner: PartnerName,
    /// [default: main]
    #[arg(long)]
    branch: Option<RefName>,
    #[command(flatten)]
    scope: Scope,
    /// Hold all that the partner sends for a review
    #[arg(long)]
    review: bool,
    /// Set objects outside --accepts aside, and take the rest of the bundle
    #[arg(long)]
    set_aside: bool,
    /// Have the gateway sync by itself this often, such as 30s or 5m
    #[arg(long, value_name = "DURATION")]
    interval: Option<Interval>,
    /// The partner's name for the dataset, if it is another
    #[arg(long, value_name = "DATASET")]
    remote_dataset: Option<DatasetName>,
    /// The partner's name for the share, if it has several with this gateway
    #[arg(long, value_name = "SHARE")]
    remote_share: Option<ShareName>,
    /// The token that `sync` presents for this share [default: the stored one, or the partner's]
    #[arg(long, env = "FRAMEGATE_PARTNER_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    partner_token: Option<String>,
    /// Show what the partner would gain and lose, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Do not ask before terms are withdrawn
    #[arg(short, long)]
    yes: bool,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("rules").args(["sends", "accepts", "hide", "review", "set_aside", "interval"]).required(true).multiple(true))]
pub struct Amendment {
    #[command(flatten)]
    named: Named,
    #[command(flatten)]
    scope: Scope,
    /// The review of all that the partner sends
    #[arg(long)]
    review: bool,
    /// Setting aside what the share does not accept
    #[arg(long)]
    set_aside: bool,
    /// How often the gateway syncs by itself. `remove` needs no value
    #[arg(long, value_name = "DURATION")]
    interval: Option<Option<Interval>>,
    /// Show what the partner would gain and lose, and write nothing
    #[arg(long)]
    dry_run: bool,
}

fn try_out(share: &Request<'_>, request: &ShareRequest) -> Result<ShareAnswer> {
    let query = PutShareQuery { dry_run: Some(true), based_on: None };
    typed(&share.clone().query(&query).put(request)?.json()?)
}

fn save(
    session: &Session,
    share: Request<'_>,
    request: &ShareRequest,
    dry_run: bool,
    based_on: Option<Hash>,
) -> Result {
    let query = PutShareQuery { dry_run: dry_run.then_some(true), based_on };
    let answer = share.query(&query).put(request)?.json()?;
    let mut warnings = Report::default();
    typed::<ShareAnswer>(&answer)?.warnings.iter().for_each(|warning| warnings.caution(&warning.detail));
    warnings.to_stderr();
    session.out.show(&answer, |answer: ShareAnswer, report| {
        describe(answer.share, report);
        describe_effect("The partner", &answer.effect, report);
        if answer.dry_run {
            report.heading("Dry run: nothing was written");
        }
    })
}

pub fn describe_effect(who: &str, ShareEffect { gains, loses, changes }: &ShareEffect, report: &mut Report) {
    for (verb, tally) in [("gains", gains), ("loses", loses), ("gets other statements of", changes)] {
        if tally.count > 0 {
            report.line(format_args!(
                "{who} {verb} {} object{}:",
                tally.count,
                if tally.count == 1 { "" } else { "s" }
            ));
            some_of(&tally.objects, tally.count, report);
        }
    }
}

fn terms_of(share: ShareInfo) -> Result<ShareTerms> {
    share
        .terms
        .ok_or_else(|| Error::Failed("this token does not see the share's terms; use an admin's".to_owned()))
}

/// The arguments that stand for terms of `old` which `new` lacks.
fn withdrawn(old: &ShareTerms, new: &ShareTerms) -> Vec<String> {
    let mut arguments = Vec::new();
    for (flag, old, new) in [("--sends", &old.sends, &new.sends), ("--accepts", &old.accepts, &new.accepts)] {
        let kept = rule::list(new);
        let dropped = rule::list(old).into_iter().filter(|rule| !kept.contains(rule));
        arguments.extend(dropped.map(|rule| format!("{flag} {rule}")));
    }
    arguments.extend((old.review && !new.review).then(|| "--review".to_owned()));
    arguments.extend((old.set_aside && !new.set_aside).then(|| "--set-aside".to_owned()));
    arguments
        .extend(old.interval.filter(|_| new.interval.is_none()).map(|every| format!("--interval {every}")));
    arguments
}

impl Terms {
    pub fn run(self, session: &Session) -> Result {
        let share = self.named.request(&session.client);
        let old = match share.clone().get() {
            Err(error) if error.code() == Some("share_not_found") => None,
            found => typed::<ShareInfo>(&found?.json()?)?.terms,
        };
        // A gateway of an earlier release has no hash of the terms, and no dry run.
        let old = old.filter(|old| old.terms_hash.is_some());
        let Scope { sends, accepts, mut hide } = self.scope;
        hide.extend(old.iter().flat_map(|old| old.hide.clone()));
        let request = ShareRequest {
            partner: self.partner,
            branch: self.branch,
            sends: rule::gather(sends),
            accepts: rule::gather(accepts),
            review: self.review,
            remote_dataset: self.remote_dataset,
            remote_share: self.remote_share,
            token: self.partner_token,
            hide: Some(hide).filter(|hide| !hide.is_empty()),
            set_aside: self.set_aside,
            interval: self.interval,
        };
        if let Some(old) = &old {
            let ShareAnswer { share: new, effect, .. } = try_out(&share, &request)?;
            let (dropped, mut report) = (withdrawn(old, &terms_of(new)?), Report::default());
            if !dropped.is_empty() {
                report.caution(
                    "`shares set` replaces all terms, so it withdraws these; `shares add` would keep them:",
                );
                some_of(&dropped, dropped.len(), &mut report);
            }
            let asks = !self.dry_run
                && !self.yes
                && terminal::can_ask()
                && (!dropped.is_empty() || effect.loses.count > 0);
            if asks {
                describe_effect("The partner", &effect, &mut report);
            }
            report.to_stderr();
            if asks {
                terminal::ask("Go on?")?;
            }
        }
        save(session, share, &request, self.dry_run, old.and_then(|old| old.terms_hash))
    }
}

/// Fails if one of `unwanted` is not there.
fn without<T: PartialEq + ToString>(flag: &str, mut all: Vec<T>, unwanted: Vec<T>) -> Result<Vec<T>> {
    if let Some(missing) = unwanted.iter().find(|one| !all.contains(one)) {
        let missing = missing.to_string();
        return Err(Error::Failed(format!(
            "the share has no {flag} {missing}; `shares show` lists its terms"
        )));
    }
    all.retain(|one| !unwanted.contains(one));
    Ok(all)
}

impl Amendment {
    pub fn add(self, session: &Session) -> Result {
        if self.interval == Some(None) {
            return Err(Error::Usage("give --interval a time, such as 5m".to_owned()));
        }
        let share = self.named.request(&session.client);
        let old = terms_of(typed(&share.clone().get()?.json()?)?)?;
        let (seen, Scope { sends, accepts, hide }) = (old.terms_hash, self.scope);
        let request = ShareRequest {
            sends: rule::gather(rule::list(&old.sends).into_iter().chain(sends)),
            accepts: rule::gather(rule::list(&old.accepts).into_iter().chain(accepts)),
            hide: Some([old.hide.clone(), hide].concat()),
            review: old.review || self.review,
            set_aside: old.set_aside || self.set_aside,
            interval: self.interval.unwrap_or(old.interval),
            ..old.into()
        };
        save(session, share, &request, self.dry_run, seen)
    }

    pub fn remove(self, session: &Session) -> Result {
        let share = self.named.request(&session.client);
        let old = terms_of(typed(&share.clone().get()?.json()?)?)?;
        let (seen, Scope { sends, accepts, hide }) = (old.terms_hash, self.scope);
        // The stored names are expanded, and a dry run expands the given ones in the same way.
        let (sends, accepts) = (rule::gather(sends), rule::gather(accepts));
        let given = ShareRequest { sends, accepts, hide: Some(hide), ..old.clone().into() };
        let given = terms_of(try_out(&share, &given)?.share)?;
        let request = ShareRequest {
            sends: rule::gather(without("--sends", rule::list(&old.sends), rule::list(&given.sends))?),
            accepts: rule::gather(without(
                "--accepts",
                rule::list(&old.accepts),
                rule::list(&given.accepts),
            )?),
            hide: Some(without("--hide", old.hide.clone(), given.hide)?),
            review: old.review && !self.review,
            set_aside: old.set_aside && !self.set_aside,
            interval: old.interval.filter(|_| self.interval.is_none()),
            ..old.into()
        };
        save(session, share, &request, self.dry_run, seen)
    }
}
