//! Fitting each gateway's path loss to a survey.
