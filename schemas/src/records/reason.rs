//! The stable codes that explain a verdict.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// The reasons on one outcome, weightiest first.
pub type Reasons = SmallVec<[Reason; 8]>;

macro_rules! reasons {
    ($($variant:ident $code:literal $meaning:literal,)*) => {
        /// Why a location got its verdict. Later releases may add codes.
        #[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Serialize)]
        pub enum Reason {
            $(#[doc = $meaning] #[serde(rename = $code)] $variant,)*
        }

        impl Reason {
            /// Every reason, in the order of their discriminants.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The code in JSON, tables and metrics.
            pub const fn code(self) -> &'static str {
                match self { $(Self::$variant => $code,)* }
            }

            /// What the code means, as a sentence.
            pub const fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

// Stored state holds these by position: add new ones at the end.
reasons! {
    NoEvidence "no_evidence" "The notification has no neighbours, gateways or poll to check it against.",
    Late "late" "It arrived too late for its evidence.",
    Overloaded "overloaded" "A memory limit was reached, so it was delivered unchecked.",
    Flooding "flooding" "The device reports far more often than the report interval allows.",
    TrustedParticipant "trusted_participant" "A trusted participant sent it.",
    AtRegisteredPosition "at_registered_position" "A fixed sensor claims its registered position.",
    AwayFromRegisteredPosition "away_from_registered_position" "A fixed sensor claims a place that is not its registered one.",
    NoPositionClaimed "no_position_claimed" "The device claimed no position; the gateways placed it.",
    GatewayInCell "gateway_in_cell" "The access gateway stands in the claimed cell.",
    GatewayInOtherCell "gateway_in_other_cell" "The access gateway stands in another cell.",
    GatewayOutOfRange "gateway_out_of_range" "A gateway that heard it cannot reach the claimed place.",
    NoGateway "no_gateway" "No known gateway heard it on trusted input.",
    NoNeighborList "no_neighbor_list" "It has no neighbour list.",
    ListComplete "list_complete" "It lists everyone registered in the cell, and no stranger.",
    ListIncomplete "list_incomplete" "It fails to list a device registered in the cell.",
    ListHasStranger "list_has_stranger" "It lists a device registered in none of the nine cells.",
    NeighborInCell "neighbor_in_cell" "It lists a device registered in the cell.",
    NoNeighborInCell "no_neighbor_in_cell" "It lists no device registered in the cell.",
    PollAgreed "poll_agreed" "The poll chose the claimed cell.",
    PollMoved "poll_moved" "The poll chose another cell, and the location was moved there.",
    PollTied "poll_tied" "The poll had no single winner.",
    PollUnanswered "poll_unanswered" "Nobody answered the poll.",
    PollDecidedOnDevice "poll_decided_on_device" "The device's own poll decided the position, on trusted input.",
    PollUndecidedOnDevice "poll_undecided_on_device" "The device's own poll decided nothing.",
    TokenMatches "token_matches" "Its token for the shared region matches its verifiers'.",
    TokenMismatch "token_mismatch" "Its token for the shared region differs from its verifiers'.",
    DistanceMismatch "distance_mismatch" "The ranged distance to its verifiers contradicts the claim.",
    SharedRegionEmpty "shared_region_empty" "No device stands in the region it shares with its verifiers.",
    NoVerifier "no_verifier" "No neighbour could act as its verifier.",
    HeardNearby "heard_nearby" "Credible devices heard it near the claimed place.",
    NonceProof "nonce_proof" "It knows the nonces of credible devices near the claimed place.",
    GatewaysAgree "gateways_agree" "What the gateways heard fits the claim.",
    CarriedByTrack "carried_by_track" "Nobody heard it just now, but it continues a recently witnessed track.",
    HeardElsewhere "heard_elsewhere" "It and credible devices far from the claimed place heard each other.",
    NotHeard "not_heard" "Credible devices in range of the claimed place did not hear it.",
    GatewaysDisagree "gateways_disagree" "What the gateways heard does not fit the claim.",
    PollDisagrees "poll_disagrees" "Most replies to its own poll place it elsewhere.",
    ImpossibleJump "impossible_jump" "Its track left a believed one faster than a device can move.",
    VouchesForJump "vouches_for_jump" "It vouches for devices at a place that they reached by an impossible jump.",
    DoubtedTrack "doubted_track" "It continues a track that earlier evidence spoke against.",
    NoWitness "no_witness" "No credible device has heard it lately.",
    NoChainToAnchor "no_chain_to_anchor" "No recent chain of sightings links it to a trusted participant or a gateway.",
    MutualWitnessesOnly "mutual_witnesses_only" "Nothing is trusted, so devices vouch for each other, which is weaker.",
    PoorFix "poor_fix" "Its own GPS accuracy, or that of the gateways' estimate, is worse than the tolerance.",
    OutOfPace "out_of_pace" "Its step is far longer than the device's own pace makes likely.",
    GpsSpike "gps_spike" "This one fix lies far off the device's track, which carries on without it.",
    SpoofedArea "spoofed_area" "It is one of many devices that jumped to this place, as under a GPS spoofer.",
    FrozenPosition "frozen_position" "It repeats one exact position, at which it cannot have halted.",
    ZeroCoordinate "zero_coordinate" "Its latitude or its longitude has fallen to zero.",
    Banned "banned" "The registry bans the device.",
    Quarantined "quarantined" "A flood was traced to the device, and the registry bars it for a time.",
}
