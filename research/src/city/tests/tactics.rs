//! Each attack on witnesses does what it says, under both radios.

use std::collections::BTreeSet;

use super::*;

/// By then every attacker has turned.
const TURNED_S: f64 = 800.0;

/// A report, with devices by their numbers.
struct Said {
    device: usize,
    time_s: f64,
    claim: Position,
    label: Label,
    is_trusted_input: bool,
    list: BTreeSet<usize>,
}

struct Run {
    city: City,
    said: Vec<Said>,
}

impl Run {
    fn under_both_radios(tactic: Tactic) -> impl Iterator<Item = Self> {
        Radio::ALL.iter().map(move |&radio| {
            let usual =
                Plan { devices: 50, duration_s: 2400.0, turn_within_s: Some(700.0), ..Plan::default() };
            let mut city =
                City::new(Plan { tactic: Some(tactic), radio, gps_error_m: 0.0, ..usual }).unwrap();
            let numbers: HashMap<_, _> =
                (0..city.roles.len()).map(|device| (city.name(device), device)).collect();
            let said = city.by_ref().map(|Report { notification, label, is_trusted_input, .. }| Said {
                device: numbers[&notification.device],
                time_s: since_start_s(notification.time),
                claim: notification.position().unwrap(),
                label,
                is_trusted_input,
                list: notification.neighbors.iter().flatten().map(|heard| numbers[&heard.device]).collect(),
            });
            Self { said: said.collect(), city }
        })
    }

    fn cast_as(&self, is_it: fn(&Role) -> bool, expected: usize) -> Vec<usize> {
        let devices: Vec<_> =
            (0..self.city.roles.len()).filter(|&device| is_it(&self.city.roles[device])).collect();
        assert_eq!(devices.len(), expected);
        devices
    }

    fn track(&self, device: usize) -> Vec<&Said> {
        self.said.iter().filter(|said| said.device == device).collect()
    }

    fn last(&self, device: usize) -> &Said {
        self.track(device).pop().unwrap()
    }

    /// Who lists the device once the attackers have turned.
    fn witnesses(&self, device: usize) -> BTreeSet<usize> {
        let lists_it = |said: &&Said| said.time_s > TURNED_S && said.list.contains(&device);
        self.said.iter().filter(lists_it).map(|said| said.device).collect()
    }

    fn tells_the_truth(&self, device: usize) -> bool {
        self.track(device).iter().all(|said| matches!(said.label, Label::True | Label::Skip))
    }

    fn never_jumps(&self, device: usize) -> bool {
        let max_mps = self.city.settings.devices.max_speed_mps;
        let is_legal = |step: &[&Said]| {
            step[0].claim.distance_m(step[1].claim) <= max_mps * (step[1].time_s - step[0].time_s)
        };
        self.track(device).windows(2).all(is_legal)
    }

    /// Whether each member's last list has all the others.
    fn witness_one_another(&self, members: &[usize]) -> bool {
        members.iter().all(|&a| members.iter().all(|&b| a == b || self.last(a).list.contains(&b)))
    }
}

#[test]
fn an_accomplice_keeps_one_clique_and_sends_the_next_off() {
    for run in Run::under_both_radios(Tactic::Accomplice) {
        assert_eq!(run.city.cliques.len(), 2);
        for (Clique { members, sponsor, .. }, stays) in run.city.cliques.iter().zip([true, false]) {
            let sponsor = sponsor.unwrap();
            assert!(run.tells_the_truth(sponsor) && !run.last(sponsor).is_trusted_input);
            assert!(run.witness_one_another(members));
            for &member in members {
                let track = run.track(member);
                assert!(
                    track[0].time_s > 270.0 && track[0].list.contains(&sponsor) && run.never_jumps(member)
                );
                assert!(run.track(sponsor).iter().filter(|said| said.list.contains(&member)).count() >= 3);
                assert_eq!(track.iter().all(|said| said.list.contains(&sponsor)), stays);
                assert!(
                    run.witnesses(member).iter().all(|other| *other == sponsor || members.contains(other))
                );
            }
        }
    }
}

#[test]
fn a_mole_is_trusted_and_always_lists_every_invented_device() {
    for run in Run::under_both_radios(Tactic::Mole) {
        let mole = run.cast_as(|role| matches!(role, Role::Sponsor { .. }), 1)[0];
        assert!(run.city.settings.devices.trusted.contains(&run.city.name(mole).to_string()));
        let lists_all = |said: &&Said| (50..60).all(|invented| said.list.contains(&invented));
        assert!(run.track(mole).iter().all(|said| said.is_trusted_input && lists_all(said)));
        assert!(
            (50..60).all(|invented| run.last(invented).label == Label::False && run.never_jumps(invented))
        );
    }
}

#[test]
fn walkaways_gather_without_a_jump_and_only_they_hear_one_another() {
    for run in Run::under_both_radios(Tactic::Walkaway) {
        assert_eq!(run.city.cliques.len(), 2);
        for Clique { members, .. } in &run.city.cliques {
            assert!(members.len() == 5 && run.witness_one_another(members));
            for &member in members {
                assert!(member < 50 && run.never_jumps(member));
                assert!(run.witnesses(member).iter().all(|other| members.contains(other)));
            }
        }
    }
}

#[test]
fn absentees_go_unheard_and_keep_their_place_and_leavers_their_list() {
    for tactic in [Tactic::Parked, Tactic::Leaver] {
        for run in Run::under_both_radios(tactic) {
            let (mut lists_change, mut list_somebody) = (false, false);
            let absentees = run.cast_as(|role| matches!(role, Role::Absentee(_)), 10);
            for &device in &absentees {
                // An old list may name one.
                assert!(run.witnesses(device).iter().all(|other| absentees.contains(other)));
                assert!(run.never_jumps(device));
                let last = run.last(device);
                for said in run.track(device).into_iter().filter(|said| said.time_s > TURNED_S) {
                    assert_eq!(said.claim, last.claim);
                    lists_change |= said.list != last.list;
                    list_somebody |= !said.list.is_empty();
                }
            }
            assert!(list_somebody && lists_change == (tactic == Tactic::Parked));
        }
    }
}

#[test]
fn shunners_leave_out_honest_devices_that_hear_them() {
    for run in Run::under_both_radios(Tactic::Shun) {
        let shunners = run.cast_as(|role| matches!(role, Role::Shunner), 10);
        let is_shunned =
            |device: &usize| shunners.iter().all(|shunner| !run.witnesses(*device).contains(shunner));
        let witnesses: BTreeSet<_> = shunners.iter().flat_map(|&shunner| run.witnesses(shunner)).collect();
        let shunned = witnesses.into_iter().filter(is_shunned).count();
        assert!((5..=15).contains(&shunned), "{shunned}");
    }
}

#[test]
fn stretchers_list_one_another_from_afar_before_they_lie_and_stay_on_the_air() {
    for run in Run::under_both_radios(Tactic::Stretch) {
        let gang = run.cast_as(|role| matches!(role, Role::Stretcher { .. }), 10);
        let first = |device| run.track(device)[0];
        let is_far_link =
            |a, b| first(a).list.contains(&b) && first(a).claim.distance_m(first(b).claim) > 450.0;
        assert!(gang.iter().flat_map(|&a| gang.iter().filter(move |&&b| is_far_link(a, b))).count() >= 10);
        for &device in &gang {
            assert!(run.last(device).label == Label::False);
            assert!(run.witnesses(device).iter().any(|other| !gang.contains(other)));
        }
    }
}

#[test]
fn mufflers_are_heard_and_list_nobody_while_the_others_lie_unheard() {
    for run in Run::under_both_radios(Tactic::Muffle) {
        for device in run.cast_as(|role| matches!(role, Role::Muffler), 6) {
            assert!(run.tells_the_truth(device) && run.witnesses(device).len() > 5);
            assert!(run.track(device).iter().all(|said| said.list.is_empty()));
        }
        for device in run.cast_as(|role| matches!(role, Role::Deserter(_)), 4) {
            assert!(run.last(device).label == Label::False && run.witnesses(device).is_empty());
        }
    }
}
