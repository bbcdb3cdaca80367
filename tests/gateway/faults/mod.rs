//! Nothing that was acknowledged is lost, whatever dies. `TEST_FAULTS=200` makes a longer run.

mod disk;
mod ledger;
mod proxy;
mod standbys;

use std::{env, thread, time::Duration};

use ledger::Ledger;
use proxy::Proxy;

use crate::harness::{plant::*, postgres::Cluster, *};

const ABORTED: &str = "aborted";

#[derive(Clone, Copy, Debug)]
enum Fault {
    KillGateway,
    AbortUpload,
    /// The whole request is sent, and nobody waits for the answer.
    AbandonUpload,
    KillPostgres,
    CutConnections,
}

/// Two gateways on one database, for a writer.
fn two_gateways(database: Database) -> [Gateway; 2] {
    let first = Gateway::start(database).plant().person("ann", "review");
    [first.second_process(), first]
}

/// Goes through the faults in rounds, each in another order. `on_server` brings about those of Postgres.
fn withstand(gateways: &[Gateway], faults: &[Fault], mut on_server: impl FnMut(Fault)) {
    let count = env::var("TEST_FAULTS").map_or(2 * faults.len(), |count| count.parse().unwrap());
    let (mut random, mut faults) = (fastrand::Rng::with_seed(7), faults.to_vec());
    let ledger = Ledger::keep(gateways, |ledger| {
        for number in 0..count {
            if number % faults.len() == 0 {
                random.shuffle(&mut faults);
            }
            let (fault, plant) = (faults[number % faults.len()], &gateways[random.usize(..gateways.len())]);
            thread::sleep(Duration::from_micros(random.u64(..100_000)));
            match fault {
                Fault::KillGateway => plant.restart(&[]),
                Fault::AbortUpload => upload_and_leave(plant, ABORTED, |length| random.usize(..length)),
                Fault::AbandonUpload => upload_and_leave(plant, &format!("left{number}"), |length| length),
                _ => on_server(fault),
            }
            ledger.await_progress();
        }
    });
    ledger.audit(&gateways[0]);
    for commit in gateways[0].list("commits", "commits") {
        assert_ne!(commit["message"], ABORTED);
        if text(&commit["message"]).starts_with("left") {
            assert_eq!(commit["created"], 50, "{commit}");
        }
    }
    eprintln!("{} commits were acknowledged during {count} faults", ledger.acknowledged());
}

fn upload_and_leave(plant: &Gateway, name: &str, sent: impl FnOnce(usize) -> usize) {
    // A cut anywhere in the padding leaves a whole document, which must not be taken either.
    let body = document((0..50).map(|number| pump(&format!("{name}-{number}"), 1))).to_string()
        + &" ".repeat(20_000);
    let request = format!("POST /v1/datasets/plant/documents?basedOn=head&message={name}");
    plant.wire().begin(&request, &body, sent(body.len()));
}

#[test]
fn no_fault_loses_an_acknowledged_commit_on_sqlite() {
    let faults = [Fault::KillGateway, Fault::AbortUpload, Fault::KillGateway, Fault::AbandonUpload];
    withstand(
        &[Gateway::start(Database::sqlite()).plant().person("ann", "review")],
        &faults,
        |_| unreachable!(),
    );
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn no_fault_loses_an_acknowledged_commit_on_postgres() {
    use Fault::*;
    let mut server = Cluster::start(true);
    let proxy = Proxy::to(server.folder());
    let gateways = two_gateways(proxy.database());
    withstand(&gateways, &[KillGateway, AbortUpload, AbandonUpload, KillPostgres, CutConnections], |fault| {
        if matches!(fault, CutConnections) {
            return proxy.cut();
        }
        server.kill();
        server.resume();
    });
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn while_postgres_is_down_requests_get_503_and_then_the_gateway_recovers() {
    let mut server = Cluster::start(true);
    let plant = Gateway::start(Database::at(server.url())).plant();
    let ann = plant.person("ann", "write");
    server.kill();
    for answer in
        [plant.object(&iri("P-1")), plant.write([pump("P-1", 11)]), ann.get(""), plant.get("/healthz")]
    {
        assert_eq!(answer.header("Retry-After"), "5");
        answer.problem(503, "unavailable");
    }
    assert!(plant.get("/metrics").expect(200).text.contains("\nframegate_database_up 0"));
    server.resume();
    ann.write([pump("P-1", 11)]).changed(0, 1, 0);

    // Connections that died while they were idle cost no request.
    server.kill();
    server.resume();
    ann.write([pump("P-1", 12)]).changed(0, 1, 0);
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn a_server_that_goes_silent_is_given_up() {
    let mut server = Cluster::start(true);
    let proxy = Proxy::to(server.folder());
    let [early, late] = two_gateways(proxy.database());
    late.write([pump("P-1", 11)]).expect(201);
    proxy.silence();
    early.write([pump("P-1", 12)]).problem(503, "unavailable");

    server.kill();
    server.resume();
    proxy.lead_to(server.folder());
    late.write([pump("P-1", 13)]).changed(0, 1, 0);
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn a_server_that_is_only_slow_is_waited_for() {
    let server = Cluster::start(true);
    let plant = Gateway::start(Database::at(server.url())).plant();
    let slow = "CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(7); RETURN NULL; END'";
    plant.database().sql(slow);
    plant.database().sql("CREATE TRIGGER slow AFTER INSERT ON version EXECUTE FUNCTION slow()");
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
}

#[test]
#[cfg_attr(lacks = "initdb", ignore = "needs Postgres installed on this machine")]
fn promoting_a_synchronous_standby_loses_no_acknowledged_commit() {
    let mut primary = Cluster::start(true);
    let (standby, direct) = (primary.standby(), Database::at(primary.url()));
    direct.sql("ALTER SYSTEM SET synchronous_standby_names = '*'");
    // The gateway must wait for the standby even where others are told not to.
    direct.sql("ALTER SYSTEM SET synchronous_commit = off");
    direct.sql("SELECT pg_reload_conf()::text");
    wait_until("the standby is synchronous", || {
        direct.sql("SELECT sync_state FROM pg_stat_replication") == [[b"sync"]]
    });

    let proxy = Proxy::to(primary.folder());
    let gateways = two_gateways(proxy.database());
    let ledger = Ledger::keep(&gateways, |ledger| {
        ledger.await_progress();
        primary.kill();
        proxy.lead_to(standby.folder());
        gateways[0].write([pump("P-1", 11)]).problem(503, "unavailable");
        standby.promote();
    });
    ledger.audit(&gateways[1]);
}
