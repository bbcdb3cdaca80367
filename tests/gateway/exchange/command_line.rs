//! A project's exchange from the shell.

use super::*;
use crate::cli::user::User;

#[test]
fn rules_are_added_and_removed_one_by_one_and_set_says_what_it_withdraws() {
    let (operator, _contractor) = pair(Database::sqlite());
    let (user, share) = (User::of(&operator), "plant contractor");
    let rules = format!(
        r#"--sends under=feeds,{} --sends matching={{"label":"Cooling"}} --hide pressure --interval 1h --set-aside"#,
        iri("S-1")
    );
    let before = operator.read(&operator.route(""));
    user.sees(&format!("shares add {share} {rules} --dry-run"), &["gains 1 object", "S-1", "Dry run"]);
    assert_eq!(operator.read(&operator.route("")), before);
    user.sees(&format!("shares add {share} {rules}"), &["type=", "under=", "matching=", "pressure"]);
    user.run(&format!("shares remove {share} --sends type=Valve")).fails(1, "has no --sends");
    user.sees(&format!("shares remove {share} {rules}"), &["loses 1 object"]);
    assert_eq!(operator.read(&operator.route(""))["termsHash"], before["termsHash"]);

    user.ok(&format!("shares set {share} --partner contractor --sends type=Pump --review"));
    let replaced = user.run(&format!("shares set {share} --partner contractor --sends type=Valve"));
    for part in ["withdraws", "--review", "vocab/Pump", "Valve"] {
        assert!(replaced.stderr.contains(part), "no {part} in {replaced:?}");
    }
    assert!(replaced.ok().contains("loses 3 objects"));
}

#[test]
fn deliveries_comments_revisions_and_frames_have_verbs() {
    let (operator, contractor) = connected(Database::sqlite());
    let (owner, supplier) = (User::of(&operator), User::of(&contractor));
    operator.set_terms(with(pumps_both_ways(), "review", true)).expect(200);
    contractor.write([pump("P-2", 21)]).expect(201);
    supplier.ok("sync -m Re-rated");
    supplier.sees("status", &["waits for the partner's review", "Re-rated", "Last contact"]);
    owner.ok("reviews comment plant 1 Why? --for-partner");
    owner.ok("reviews reject plant 1 --reason Unmeasured");
    owner.sees("tags create plant A --purpose tender -m First", &["tender", "First"]);
    owner.sees("tags issue plant A contractor", &["A to contractor", "issued"]);
    supplier.ok("sync");
    supplier.sees("shares deliveries plant operator", &["rejected", "Unmeasured", "P-2"]);
    supplier.sees("shares comments plant operator", &["Why?"]);
    supplier.ok("shares comment plant operator Sorry");
    supplier.sees("tags acknowledge plant A", &["acknowledged"]);
    supplier.ok("sync");
    owner.sees("reviews show plant 1", &["Sorry", "of contractor"]);
    owner.sees("tags issues plant A", &["acknowledged"]);
    owner.sees("diff plant --from root --to A --format html", &["<html", "tender"]);

    operator.put("frame", &json!({"@context": context(), "@type": ["Pump", "System", "Valve"]})).expect(201);
    supplier.ok("sync");
    supplier.sees("status", &["proposes a frame", "shares frame"]);
    let shown = supplier.run("shares frame plant operator");
    let accept = shown.stderr.split('`').nth(1).unwrap().replace("framegate ", "");
    assert!(shown.ok().contains("Valve"));
    supplier.sees("shares frame plant operator --dry-run", &["Dry run"]);
    supplier.ok(&accept);
    supplier.ok("sync");
}
