//! Outcomes as consumers want them: other envelopes, and subscriptions by area.
