//! What is worked out before deployment. The three parts do not depend on each other.
//!
//! - [`trusted`] finds the fewest trusted participants that keep the error of judged readings under
//!   a goal, from a map, a table or traces of where people are.
//! - [`monitors`] places the monitors that locate the sources of harmful traffic on a network.
//! - [`calibrate`] fits each gateway's radio to a survey, and gives settings that hold the fit.
//!
//! Two monitors for a street of six relays:
//!
//! ```
//! use geocert_planning::monitors::{Method, plan};
//! use geocert_schemas::graph::Graph;
//!
//! let street = Graph::from_links([("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("e", "f")])?;
//! let (count, seed) = (2, 1);
//! let best = plan(&street, count, Method::Cover, seed)?;
//!
//! let sites: Vec<_> = best.monitors.iter().map(|&site| street.name(site)).collect();
//! assert_eq!(sites, ["b", "e"]);
//! // Every relay is within a hop of a monitor, and the search has proved that no plan does better.
//! assert_eq!((best.max_hops, best.lower_bound), (1, Some(1)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod calibrate;
#[doc(hidden)]
pub mod extract;
pub mod monitors;
pub mod trusted;
