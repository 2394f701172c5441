//! The HTTP service: probes, metrics, ingest, subscriptions, SQL and the live page.
