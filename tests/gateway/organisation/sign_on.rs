//! Single sign-on and grants.

use std::{
    io::{BufRead, BufReader, Read},
    process::Stdio,
};

use super::{provider::*, *};
use crate::{
    access::{ROLES, check_all_routes, request, routes},
    exchange::{pumps_both_ways, side, site},
};

on_both_databases!(
    #[cfg_attr(lacks = "node", ignore = "needs Node; run .ci/install")]
    a_caller_has_its_highest_role_in_each_dataset,
    #[cfg_attr(lacks = "node", ignore = "needs Node; run .ci/install")]
    no_route_answers_beyond_a_grant,
    #[cfg_attr(
        any(lacks = "chromium", lacks = "node"),
        ignore = "needs Chromium and Playwright; run .ci/install"
    )]
    people_sign_in_from_a_browser_and_a_terminal,
);

fn plant_of(provider: &Provider, database: Database) -> Gateway {
    let admin = Gateway::start_with(database, &provider.flags()).plant();
    grant(&admin, "eng", json!({"role": "write"}));
    admin
}

/// Gives a role to the group of this name.
fn grant(admin: &Gateway, group: &str, rights: Value) {
    admin
        .put(&format!("/v1/grants/{group}"), &with(with(rights, "claim", "groups"), "value", group))
        .expect(201);
}

#[test]
#[cfg_attr(lacks = "node", ignore = "needs Node; run .ci/install")]
fn only_a_token_that_the_provider_has_signed_for_us_is_taken() {
    let provider = Provider::start();
    let admin = plant_of(&provider, Database::sqlite());
    let ask = |claims: Value, header: Value, key| {
        admin.with_token(&provider.forge(with(claims, "groups", json!(["eng"])), header, key)).get("")
    };
    let (now, usual) = (Utc::now().timestamp(), || json!({}));
    ask(usual(), usual(), "first").expect(200);
    ask(json!({"aud": "framegate"}), json!({"kid": null, "typ": "at+jwt"}), "first").expect(200);
    for (claims, header, key, cause) in [
        (json!({"iss": "https://other.example"}), usual(), "first", "issuer"),
        (json!({"aud": ["account"]}), usual(), "first", "audience"),
        (json!({"aud": null}), usual(), "first", "`aud`"),
        (json!({"exp": now - 30}), usual(), "first", "expired"),
        (json!({"exp": null}), usual(), "first", "`exp`"),
        (json!({"nbf": now + 600}), usual(), "first", "not valid yet"),
        (json!({"sub": null}), usual(), "first", "`sub`"),
        (usual(), json!({"kid": "first"}), "foreign", "signature"),
        (usual(), json!({"alg": "none"}), "first", "no signed JWT"),
        (usual(), json!({"alg": "HS256"}), "first", "algorithm"),
        (usual(), json!({"alg": "PS256"}), "first", "algorithm"),
    ] {
        ask(claims, header, key).problem_naming(401, "unauthorized", cause);
    }

    provider.order("roll", &usual());
    ask(usual(), usual(), "second").expect(200);
    let (start, fetches) =
        (std::time::Instant::now(), || provider.order("fetches", &usual()).parse::<u64>().unwrap());
    let before = fetches();
    for number in 0..30 {
        ask(usual(), json!({"kid": format!("unknown-{number}")}), "foreign").problem_naming(
            401,
            "unauthorized",
            "key",
        );
    }
    assert!(fetches() - before <= 4 + start.elapsed().as_secs() / 5);

    let (known, own) = (provider.token(json!({"groups": "eng"})), admin.person("bob", "read"));
    let flags = provider.flags().map(str::to_owned);
    drop(provider);
    admin.with_token(&known).get("").expect(200);
    admin.restart(&flags.each_ref().map(String::as_str));
    own.get("").expect(200);
    let problem = admin.with_token(&known).get("").problem(503, "provider_unavailable");
    assert_eq!(
        problem["detail"],
        "the identity provider cannot be used now; try again later, or use a token of this gateway"
    );
}

#[test]
fn an_issuer_is_https_or_on_this_machine() {
    let line = format!("{SERVE} --oidc-audience a --oidc-issuer http://provider.invalid");
    User::alone().run(&line).fails(2, "starts with https://");
}

fn a_caller_has_its_highest_role_in_each_dataset(database: Database) {
    let provider = Provider::start();
    let admin = Gateway::start_with(database, &provider.flags()).plant();
    admin.create("other", &json!({}));
    let shell = User::of(&admin);
    shell.ok("grants set readers --claim realm_access.roles --value staff --role read");
    shell.ok("grants set loader --claim roles --value loader --role write --dataset plant");
    grant(&admin, "leads", json!({"role": "admin", "datasets": ["plant"]}));
    assert_eq!(column(&admin.list("/v1/grants?limit=2", "grants"), "name"), ["leads", "loader", "readers"]);

    let claims = json!({"name": "Ann Example", "groups": ["leads"], "realm_access": {"roles": ["staff"]}});
    let ann = admin.with_token(&provider.token(claims));
    ann.write([pump("P-1", 11)]).expect(201);
    ann.at_dataset("other").get("").expect(200);
    ann.at_dataset("other").write([pump("P-1", 11)]).problem(403, "forbidden");
    ann.get("/v1/grants").problem(403, "forbidden");
    let commit = &admin.read("commits")["commits"][0];
    assert_eq!(
        (text(&commit["committer"]), text(&commit["committerName"])),
        (&*format!("{}#ann", provider.issuer), "Ann Example")
    );

    let form = format!(
        "grant_type=client_credentials&resource=urn:framegate&client_id=gateway&client_secret={}",
        encode(CLIENT_SECRET)
    );
    let issued: Value =
        serde_json::from_str(&provider.post("/token", "application/x-www-form-urlencoded", &form)).unwrap();
    let machine = admin.with_token(text(&issued["access_token"]));
    machine.write([pump("P-1", 12)]).expect(201);
    assert_eq!(column(&machine.list("/v1/datasets", "datasets"), "name"), ["plant"]);

    let overflowing = provider.token(json!({"sub": "eve", "_claim_names": {"groups": "src1"}}));
    admin.with_token(&overflowing).get("/v1/identity").problem_naming(403, "forbidden", "past 200");

    // A feed that is open ends with its grant.
    let mut feed = machine.stream("events");
    shell.ok("grants delete loader");
    machine.get("").problem_naming(403, "forbidden", "no grant");
    let _ = feed.read_to_end(&mut Vec::new());

    admin.restart(&[&provider.flags()[..], &["--oidc-subject-claim", "oid"]].concat());
    admin
        .with_token(&provider.token(json!({"oid": "a b/1", "groups": ["leads"]})))
        .write([pump("P-1", 13)])
        .expect(201);
    assert_eq!(admin.read("commits")["commits"][0]["committer"], format!("{}#a%20b%2F1", provider.issuer));
}

fn no_route_answers_beyond_a_grant(database: Database) {
    let provider = Provider::start();
    let admin = Gateway::start_with(database, &provider.flags()).plant();
    let member = |group: &str| admin.with_token(&provider.token(json!({"sub": group, "groups": [group]})));
    ROLES.iter().for_each(|role| grant(&admin, role, json!({"role": role})));
    grant(&admin, "elsewhere", json!({"role": "admin", "datasets": ["other"]}));

    // A share's grant gets what the share's token gets, and goes with the share.
    side(&admin, "vendor", &site(Database::sqlite()), pumps_both_ways());
    let bound = json!({"role": "read", "datasets": ["plant"], "share": "vendor"});
    grant(&admin, "guests", bound.clone());
    let (guest, holder, stranger) =
        (member("guests"), admin.with_new_token(&with(bound, "agent", "urn:guest")), member("none"));
    for (method, template, _) in routes(&admin).iter().filter(|(_, path, _)| path.starts_with("/v1")) {
        let (path, body) = request(method, template);
        assert_eq!(
            guest.send(method, &path, &body).status,
            holder.send(method, &path, &body).status,
            "{method} {path}"
        );
        stranger.send(method, &path, &body).expect(403);
    }
    assert_eq!(guest.object_iris(), holder.object_iris());
    admin.delete("shares/vendor").expect(204);
    guest.get("export").problem_naming(403, "forbidden", "no grant");

    check_all_routes(&admin, &ROLES.map(member), &[member("elsewhere")]);
}

fn people_sign_in_from_a_browser_and_a_terminal(database: Database) {
    let provider = Provider::start();
    let admin = plant_of(&provider, database);
    let shell = User::alone().with("FRAMEGATE_URL", &admin.url());
    let mut login = shell.command("login").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut told = BufReader::new(login.stderr.take().unwrap()).lines();
    sign_in_with_browser("device", told.next().unwrap().unwrap().strip_prefix("Open ").unwrap(), "bob+eng");
    assert!(
        String::from_utf8(login.wait_with_output().unwrap().stdout)
            .unwrap()
            .contains("Signed in as Bob <Example>")
    );
    shell.save("pump.jsonld", document([pump("P-9", 9)]));
    shell.ok("upload plant pump.jsonld");
    shell.sees("log plant", &["Bob <Example> <http://127.0.0.1"]);
    shell.ok("logout");
    shell.run("log plant").fails(1, "token");

    let commits = format!("{}/ui/datasets/plant/commits?at=main", admin.url());
    let page = sign_in_with_browser("pages", &commits, "ann+eng");
    assert!(
        page.starts_with(&commits) && page.contains("Ann <Example> (") && page.contains("Bob <Example> ("),
        "{page}"
    );
    assert!(sign_in_with_browser("pages", &commits, "eve").contains("No grant gives"));
    assert_eq!(
        column(&admin.list("/v1/audit?action=signIn", "events"), "agentName"),
        ["Ann <Example>", "Bob <Example>"]
    );

    // An answer of the provider counts only in the browser that asked for it.
    let visitor = admin.without("Authorization");
    let start = visitor.get("/ui/oidc/start").expect(303);
    let state = start.header("Location").split('&').find(|pair| pair.starts_with("state=")).unwrap();
    let callback = format!("/ui/oidc/callback?code=made-up&{state}");
    visitor.get(&callback).expect(400);
    visitor.with("Cookie", start.header("Set-Cookie").split(';').next().unwrap()).get(&callback).expect(401);
}
