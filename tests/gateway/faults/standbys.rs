//! Reads on real standbys, which lag, fail, cancel queries and get promoted.

use std::{process::Command, thread, time::Duration};

use crate::{
    exchange::{pumps_both_ways, side, site},
    harness::{plant::*, postgres::Cluster, *},
};

const FLAG: &str = "--read-database-url";

/// A gateway that reads from a standby, and one on the same primary that does not.
struct Site {
    plant: Gateway,
    other: Gateway,
    standby: Cluster,
    primary: Cluster,
}

fn sql(server: &Cluster, statement: &str) -> String {
    String::from_utf8(Database::at(server.url()).sql(statement).concat().concat()).unwrap()
}

fn configure(server: &Cluster, setting: &str, value: &str) {
    sql(server, &format!("ALTER SYSTEM SET {setting} = '{value}'"));
    sql(server, "SELECT pg_reload_conf()::text");
    wait_until("the setting holds", || sql(server, &format!("SHOW {setting}")) == value);
}

fn metric(gateway: &Gateway, name: &str, server: &str) -> u64 {
    let (all, start) = (gateway.get("/metrics").text, format!("framegate_{name}{{server=\"{server}\"}} "));
    let value = all.lines().find_map(|line| line.strip_prefix(&start));
    value.unwrap_or_else(|| panic!("no {start} in {all}")).parse().unwrap()
}

/// The first answer to `path` for which the primary had nothing to do.
fn from_standby(client: &Gateway, path: &str) -> Answer {
    let mut answer = None;
    wait_until("a standby answers", || {
        let reads = || ["primary", "standby1"].map(|server| metric(client, "database_reads_total", server));
        let before = reads();
        answer = Some(client.get(path));
        let after = reads();
        after[0] == before[0] && after[1] > before[1]
    });
    answer.unwrap()
}

fn pressure(client: &Gateway, query: &str) -> Value {
    client.read(&format!("object?iri={}&{query}", query_iri("P-1")))["pressure"].clone()
}

impl Site {
    fn start() -> Self {
        let primary = Cluster::start(false);
        let standby = primary.standby();
        let plant = Gateway::start_with(Database::at(primary.url()), &[FLAG, standby.url().as_str()]).plant();
        from_standby(&plant, "").expect(200);
        Self { other: plant.second_process(), plant, standby, primary }
    }

    /// Makes a change that the standby does not get, at a moment when it was getting the reads.
    fn while_paused(&self, change_and_check: impl FnOnce()) {
        from_standby(&self.plant, "");
        sql(&self.standby, "SELECT pg_wal_replay_pause()::text");
        wait_until("replay pauses", || {
            sql(&self.standby, "SELECT pg_get_wal_replay_pause_state()") == "paused"
        });
        change_and_check();
        sql(&self.standby, "SELECT pg_wal_replay_resume()::text");
    }

    /// Sends a `GET`, whose query on `table` the standby cancels. `then` runs once the primary could answer it.
    fn cancelled_at(&self, table: &str, path: &str, then: impl FnOnce()) -> Answer {
        let failures = || metric(&self.plant, "standby_failures_total", "standby1");
        let is_locked =
            format!("SELECT count(*) FROM pg_locks WHERE relation = '{table}'::regclass AND granted");
        thread::scope(|scope| {
            let read = self.plant.database().while_holding(&format!("BEGIN; LOCK {table}"), || {
                sql(&self.primary, "SELECT pg_switch_wal()::text");
                wait_until("the standby has the lock", || sql(&self.standby, &is_locked) == "1");
                from_standby(&self.plant, "branches");
                let (before, read) = (failures(), scope.spawn(|| self.plant.get(path)));
                wait_until("the standby cancels the query", || failures() > before);
                read
            });
            then();
            read.join().unwrap()
        })
    }
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn reads_reach_each_standby_and_give_what_the_primary_gives() {
    let Site { plant, other, standby, primary } = &Site::start();
    let second = primary.standby();
    plant.restart(&[FLAG, standby.url().as_str(), FLAG, second.url().as_str()]);
    plant.write([pump("P-1", 11)]).expect(201);
    for server in [primary, standby, &second] {
        configure(server, "log_statement", "all");
    }
    let object = format!("object?iri={}", query_iri("P-1"));
    for server in [standby, &second] {
        wait_until("the standby's log has a read", || {
            plant.get(&object).expect(200);
            server.log().contains("FROM dataset d")
        });
    }
    wait_until("the primary's log has no read", || {
        let before = primary.log().len();
        plant.get("export").expect(200);
        !primary.log()[before..].contains("FROM dataset")
    });

    let history = format!("history?iri={}", query_iri("P-1"));
    let query = format!("sparql?query={}", encode("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"));
    for path in ["", "export", "objects", "commits", "diff?from=root", "edges", &object, &history, &query] {
        assert_eq!(from_standby(plant, path).expect(200).text, other.get(path).text, "{path}");
    }
    assert_eq!(plant.read("verify")["ok"], true);
    assert_eq!(metric(plant, "standby_failures_total", "standby1"), 0);
    assert!(!other.get("/metrics").text.contains("standby"));
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn a_lagging_standby_never_answers_from_before_a_commit() {
    let site = Site::start();
    let Site { plant, other, .. } = &site;
    site.while_paused(|| {
        plant.write([pump("P-1", 11)]).expect(201);
        assert_eq!(pressure(plant, ""), 11);
    });
    site.while_paused(|| {
        let commit = other.write([pump("P-1", 12)]).commit();
        assert_eq!(pressure(plant, &format!("at={commit}")), 12);
        assert_eq!(plant.head(), commit);
        wait_until("the lag shows", || metric(plant, "standby_lag_bytes", "standby1") > 0);
        assert_eq!(metric(plant, "standby_up", "standby1"), 1);
    });
    configure(&site.standby, "recovery_min_apply_delay", "3ms");
    for round in 20..50 {
        [plant, other][round as usize % 2].write([pump("P-1", round)]).expect(201);
        assert_eq!(pressure(plant, ""), round);
    }
    assert_eq!(metric(plant, "standby_failures_total", "standby1"), 0);
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn what_another_gateway_takes_away_is_gone_on_a_lagging_standby_too() {
    let paused = Site::start();
    let Site { plant, other, .. } = &paused;
    let ann = plant.person("ann", "read");
    let form = plant.without("Authorization").with("Content-Type", "application/x-www-form-urlencoded");
    let signed_in = form.send("POST", "/ui/sign-in", format!("token={}", ann.token())).expect(303);
    let browser = form.with("Cookie", signed_in.header("Set-Cookie").split(';').next().unwrap());
    browser.get("/ui/datasets/plant").expect(200);
    from_standby(&ann, "objects").expect(200);
    paused.while_paused(|| {
        other
            .delete(&format!("/v1/tokens/{}", text(&other.read("/v1/tokens")["tokens"][0]["id"])))
            .expect(204);
        ann.get("objects").problem(401, "unauthorized");
        browser.get("/ui/datasets/plant").expect(303);
    });

    let version = plant.version(&iri("P-2"));
    let query = format!("sparql?view=history&query={}", encode("ASK { GRAPH ?g { ?s ?p 20 } }"));
    other.write([pump("P-2", 21)]).expect(201);
    assert_eq!(from_standby(plant, &query).json()["boolean"], true);
    paused.while_paused(|| {
        other.post("erasures", &json!({"version": version, "reason": "Asked for"})).expect(201);
        assert_eq!(plant.read(&query)["boolean"], false);
        plant.object(&version).problem(410, "erased");
    });

    let partner = site(Database::sqlite());
    let share = side(other, "contractor", &partner, pumps_both_ways());
    let (guest, object) =
        (plant.with_token(share.guest().token()), format!("object?iri={}", query_iri("P-1")));
    from_standby(&guest, &object).expect(200);
    paused.while_paused(|| {
        share.set_terms(json!({"sends": {"objects": [iri("P-2")]}})).expect(200);
        guest.get(&object).expect(404);
    });
    paused.while_paused(|| {
        other.delete("shares/contractor").expect(204);
        guest.get("objects").problem(401, "unauthorized");
    });
    paused.while_paused(|| {
        other.delete("").expect(204);
        plant.get(&object).expect(404);
    });
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn a_standby_that_cancels_dies_or_is_promoted_costs_no_request() {
    let mut site = Site::start();
    let (plant, whole) = (site.plant.clone(), site.other.get("export").text);
    assert_eq!(site.cancelled_at("erasure", "export", || ()).expect(200).text, whole);

    from_standby(&plant, "");
    site.standby.kill();
    assert_eq!(pressure(&plant, ""), 10);
    plant.restart(&[FLAG, site.standby.url().as_str()]);
    assert_eq!(metric(&plant, "standby_up", "standby1"), 0);
    assert!(plant.server().log().contains("standby 1 gets no reads"));
    plant.write([pump("P-1", 11)]).expect(201);
    site.standby.resume();
    assert!(from_standby(&plant, "export").text.contains("\"pressure\":11"));

    // The promoted server goes its own way, and its log soon reaches beyond the primary's.
    site.standby.promote();
    Gateway::start(Database::at(site.standby.url())).at_dataset("plant").write([pump("P-1", 99)]).expect(201);
    assert_eq!(pressure(&plant, ""), 11);
    assert_eq!(metric(&plant, "standby_up", "standby1"), 0);
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn a_read_that_leaves_a_standby_waits_until_the_primary_shows_its_commit() {
    let site = Site::start();
    let before = site.plant.head();
    configure(&site.primary, "synchronous_standby_names", "absent");
    // The checkpointer tells the other processes of the new setting.
    sql(&site.primary, "CHECKPOINT");
    thread::scope(|scope| {
        let write = scope.spawn(|| site.other.write([pump("P-1", 11)]).commit());
        wait_until("the standby shows the commit", || site.plant.head() != before);
        assert_eq!(site.other.head(), before);
        let export = site.cancelled_at("erasure", "export", || {
            // A read that did not wait would end meanwhile, with the old pressure.
            thread::sleep(Duration::from_millis(300));
            configure(&site.primary, "synchronous_standby_names", "");
        });
        assert_eq!(export.header("Framegate-Commit"), write.join().unwrap());
        assert!(export.text.contains("\"pressure\":11"), "{export}");
    });
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn a_server_that_is_no_standby_of_the_primary_is_refused_at_the_start() {
    // Only a standby of a durable server can be copied.
    let (primary, stranger) = (Cluster::start(true), Cluster::start(false));
    let (standby, strangers_standby) = (primary.standby(), stranger.standby());
    let on_standby = |database: &str| standby.url().as_str().replace("/postgres?", &format!("/{database}?"));
    let refusal = |primary: Option<&Cluster>, url: &str| {
        let (data, mut serve) = (Database::sqlite(), Command::new(server::program()));
        serve.args(["serve", "--offline", "--listen", "127.0.0.1:0", FLAG, url, "--data"]).arg(data.folder());
        serve.args(primary.map(|primary| format!("--database-url={}", primary.url())));
        let output = serve.output().unwrap();
        assert!(!output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    for (url, cause) in [
        (primary.url().to_string(), "a primary itself"),
        (strangers_standby.url().to_string(), "another server than the primary"),
        (on_standby("template1"), "template1.public"),
        (on_standby("absent").replace("postgres@", "postgres:hunter2@"), "does not exist"),
        ("postgres://user:hun/ter2@localhost".to_owned(), "not a URL"),
        ("sqlite:file".to_owned(), "starts with postgres://"),
    ] {
        let told = refusal(Some(&primary), &url);
        assert!(told.contains(cause) && told.contains(FLAG) && !told.contains("ter2"), "{told}");
    }
    assert!(refusal(None, standby.url().as_str()).contains("name its primary with --database-url"));

    let follower = standby.standby();
    standby.promote();
    wait_until("the follower takes the new timeline", || {
        sql(&follower, "SELECT received_tli::bigint FROM pg_stat_wal_receiver") == "2"
    });
    assert!(refusal(Some(&primary), follower.url().as_str()).contains("promoted in the primary's place"));
}
