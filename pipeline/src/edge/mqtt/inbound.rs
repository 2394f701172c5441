//! Stays subscribed, and hands what comes to the keeper.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::select;
use geocert_schemas::settings::MqttSettings;
use rumqttc::{AsyncClient, QoS, SubscribeReasonCode};

use super::dialer::{Connection, Dialer, hang_up};
use super::health::{Health, Part};
use super::keeper::{Keeper, Queue};
use super::reader::Reader;
use super::topics::Route;
use crate::edge::context::Context;

/// How often a refused subscription is asked for again.
const REFUSAL_PAUSE: Duration = Duration::from_secs(30);

pub(super) fn prepare(
    context: &Context,
    settings: &MqttSettings,
    routes: Vec<Route>,
    mut dialer: Dialer,
) -> impl Future<Output = ()> + use<> {
    let filters: Vec<String> = routes.iter().map(|route| route.filter.clone()).collect();
    let health = Arc::clone(&dialer.health);
    let reader = Reader::new(context, settings, routes);
    let (keeper, queue) = Keeper::new(context, reader, Arc::clone(&health), dialer.stop.clone());
    async move {
        let kept = health.watch(Part::Storing, tokio::spawn(keeper.run())).shared();
        // A session from before this start may lack some. Otherwise none is made twice, since each would bring every
        // retained message again.
        let (mut missing, mut has_connected) = (filters.clone(), false);
        while let Some(mut connection) = dialer.connect().await {
            if !connection.is_resumed {
                if has_connected {
                    health.warn("the broker has not kept the session, so what came meanwhile is lost");
                }
                missing.clone_from(&filters);
            }
            has_connected = true;
            let client = connection.client.clone();
            let leave = async {
                select(pin!(subscribe(&client, &mut missing, &health)), kept.clone()).await;
                kept.clone().await;
                hang_up(&client).await
            };
            let ended =
                tokio::select! { ended = listen(&mut connection, &queue) => ended, never = leave => never };
            match ended {
                Ok(()) => break,
                Err(cause) => dialer.lose(connection, &cause),
            }
        }
        kept.await;
    }
}

async fn listen(connection: &mut Connection, queue: &Queue) -> Result<(), String> {
    while let Some(message) = connection.next_message().await? {
        queue.push(&message, connection).await;
    }
    Ok(())
}

/// Ends once nothing is missing.
async fn subscribe(client: &AsyncClient, missing: &mut Vec<String>, health: &Health) {
    loop {
        for filter in missing.clone() {
            let Ok(notice) = client.subscribe_tracked(&filter, QoS::AtLeastOnce).await else { return };
            let Ok(answer) = notice.wait_async().await else { return };
            match answer.return_codes[..] {
                [SubscribeReasonCode::Success(QoS::AtMostOnce)] => {
                    health.warn(&format!("subscribed to {filter} at QoS 0 only, so messages can be lost"));
                }
                [SubscribeReasonCode::Success(_)] => health.inform(&format!("subscribed to {filter}")),
                _ => continue,
            }
            missing.retain(|it| *it != filter);
        }
        if missing.is_empty() {
            return health.report(Part::Subscriptions, None);
        }
        let refused = missing.join(" and ");
        health.report(Part::Subscriptions, Some(&format!("the broker refuses a subscription to {refused}")));
        tokio::time::sleep(REFUSAL_PAUSE).await;
    }
}
