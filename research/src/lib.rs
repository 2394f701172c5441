//! How well geocert does, measured where the truth is known.
//!
//! - [`city`] simulates devices, their radio and their attackers, and labels each claim.
//! - [`score`] holds verdicts against such labels.
//! - [`reproduce`] runs each paper's experiments, and puts its figures beside ours.
//! - [`demo`] is the city of `geocert demo`.
//!
//! ```
//! use std::collections::HashMap;
//!
//! use geocert_pipeline::local::certify_all;
//! use geocert_research::city::{Attack, City, Plan};
//! use geocert_research::score::{Label, Score};
//! use geocert_schemas::Verdict;
//!
//! let city = City::new(Plan { attack: Attack::Offset, duration_s: 900.0, ..Plan::default() })?;
//! let (settings, mut labels) = (city.settings().clone(), HashMap::new());
//! let notifications = city.map(|report| {
//!     labels.insert(report.notification.id.clone(), report.label);
//!     report.notification
//! });
//! let mut score = Score::default();
//! for outcome in certify_all(&settings, notifications)? {
//!     score.count(labels[&Some(outcome.id)], outcome.verdict);
//! }
//! let certified = |label| score.percent(label, Verdict::Certified);
//! assert!(certified(Label::True) > 10.0 * certified(Label::False));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod city;
pub mod demo;
pub mod reproduce;
pub mod score;
