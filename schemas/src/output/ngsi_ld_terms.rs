//! The names that no reading may have in an NGSI-LD entity.

use std::collections::HashSet;
use std::sync::LazyLock;

/// The entity's own attributes.
const OWN_NAMES: &str = "authenticated cell certified claimed confidence device doubts estimate geohash notificationId \
    reasons reliable strategy trust verdict witnesses";

/// What the core context defines in versions 1.8 and 1.9 (ETSI GS CIM 009, annex B).
const CORE_TERMS: &str = "\
    Attribute AttributeList ContextSourceIdentity ContextSourceNotification ContextSourceRegistration Date \
    DateTime EntityType EntityTypeInfo EntityTypeList ExecutionResultDetails Feature FeatureCollection \
    GeoProperty GeometryCollection JsonProperty LanguageProperty LineString ListProperty ListRelationship \
    MultiLineString MultiPoint MultiPolygon Notification Point Polygon Property Relationship Snapshot \
    SnapshotNotification Subscription TemporalProperty Time VocabProperty accept aggrMethods aggrParams \
    aggrPeriodDuration attributeCount attributeDetails attributeList attributeName attributeNames \
    attributeTypes attributes attrs avg bbox cacheDuration collation containedBy contextSourceAlias \
    contextSourceExtras contextSourceInfo contextSourceTimeAt contextSourceUptime cooldown coordinates \
    createdAt csf data dataset datasetId deletedAt description detail distinctCount endAt endTimeAt \
    endpoint entities entity entityCount entityId entityList entityMap error errors expandValues expiresAt \
    features format geoQ geojson geometry geoproperty georel id idPattern information instanceId isActive \
    join joinLevel json jsonKeys jsons key lang langString languageMap languageMaps lastFailure \
    lastNotification lastSuccess lastUsedAt linkedMaps localOnly location management managementInterval \
    max min mode modifiedAt ngsildproof notUpdated notification notificationTrigger notifiedAt \
    notifierInfo object objectList objectLists objectType objects objectsLists observationInterval \
    observationSpace observedAt omit operationSpace operations orderBy ordering pick previousJson \
    previousLanguageMap previousObject previousObjectList previousValue previousValueList previousVocab \
    problemDetails properties propertyNames q reason receiverInfo refreshRate registrationId \
    registrationName relationshipNames resultStatus scope scopeQ showChanges snapshotId snapshotLifetime \
    snapshotPriority snapshotQueries snapshotQueriesDetails snapshotStatus snapshotTemporalQueries \
    snapshotTemporalQueriesDetails startAt status stddev subscriptionId subscriptionName success sum sumsq \
    sysAttrs temporalQ tenant throttling timeAt timeInterval timeout timeproperty timerel timesFailed \
    timesSent title totalCount triggerReason type typeList typeName typeNames unchanged unitCode updated \
    uri value valueList valueLists valueType values vocab vocabs watchedAttributes";

pub(super) fn is_taken(name: &str) -> bool {
    static TAKEN: LazyLock<HashSet<&str>> =
        LazyLock::new(|| OWN_NAMES.split(' ').chain(CORE_TERMS.split(' ')).collect());
    TAKEN.contains(name)
}
