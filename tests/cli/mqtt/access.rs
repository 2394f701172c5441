//! TLS, passwords, and what the broker or geocert refuses.

use serde_json::json;

use super::mosquitto::Mosquitto;
use super::serving::{await_metric, command, fix, message};
use crate::broker::{eventually, free_port};
use crate::harness::{Finished, Scratch, announce};
use crate::service::Server;

const SUBSCRIPTION: &str = "subscriptions = [{ topic = 'in/+', device_levels = [2] }]";

#[test]
fn tls_needs_the_right_authority_and_password_which_are_read_anew_and_never_shown() {
    let Some(mut mosquitto) = Mosquitto::find() else { return };
    let make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    let leaf =
        "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("ca", ""), ("other", ""), ("broker", leaf), ("client", leaf)] {
        mosquitto.run(&format!("{make} -subj /CN={name} -keyout {name}.key -out {name}.crt {more}"));
    }
    mosquitto.run("mosquitto_passwd -c -b passwords town right-word");
    let port = free_port();
    mosquitto.start(&format!(
        "password_file passwords\nlistener {port} 127.0.0.1\nrequire_certificate true\n\
         cafile ca.crt\ncertfile broker.crt\nkeyfile broker.key"
    ));
    let scratch = Scratch::new();
    let copy = |from, to| scratch.write(to, mosquitto.files.read(from));
    copy("other.crt", "ca.crt");
    copy("client.crt", "client.crt");
    copy("client.key", "client.key");
    scratch.write("password", "wrong-word\n");
    let login = "username = 'town'\npassword_file = 'password'\n\
                 ca_file = 'ca.crt'\ncert_file = 'client.crt'\nkey_file = 'client.key'";
    scratch
        .write("geocert.toml", format!("[mqtt]\nurl = 'mqtts://127.0.0.1:{port}'\n{login}\n{SUBSCRIPTION}"));

    let server = Server::start(command(&scratch), &scratch);
    server.await_log("TLS failed: invalid peer certificate");
    copy("ca.crt", "ca.crt");
    let refusal = "the broker refuses the user or the password";
    server.await_log(refusal);
    assert_eq!(server.metric("mqtt_working"), 0.0);
    let shown = ["/v1/live", "/metrics"].map(|route| server.get(route, None).body).concat();
    assert!(shown.contains(refusal), "the console does not say why: {shown}");
    assert!(!(shown + &server.log()).contains("-word"));
    // As Windows saves it.
    scratch.write("password", "\u{feff}right-word\r\n");
    server.await_log("subscribed to in/+");
    server.terminate();
    scratch.write("password", "wrong-word\n");

    let mut with_password = command(&scratch);
    with_password.env("GEOCERT_MQTT_PASSWORD", "right-word");
    let server = Server::start(with_password, &scratch);
    server.await_log("subscribed to in/+");
    mosquitto.publish(&[message("in/van", fix("1"))]);
    await_metric(&server, "mqtt_received_total{result=\"stored\"", 1);
    assert_eq!(server.metric("mqtt_working"), 1.0);
}

#[test]
fn a_refused_subscription_is_reported_and_the_others_work() {
    let Some(mut mosquitto) = Mosquitto::find() else { return };
    // With a plain ACL file, Mosquitto grants every subscription and just sends nothing.
    let folders = std::fs::read_dir("/usr/lib").into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut plugins = folders.chain(["/usr/lib".into()]).map(|it| it.join("mosquitto_dynamic_security.so"));
    let Some(plugin) = plugins.find(|path| path.exists()) else {
        assert!(std::env::var_os("CI").is_none(), "Mosquitto's dynamic security plugin is not installed");
        return announce("SKIPPED, for want of Mosquitto's dynamic security plugin");
    };
    let rules = json!({
        "defaultACLAccess": {"publishClientSend": true, "publishClientReceive": true, "subscribe": false},
        "roles": [{"rolename": "r", "acls": [{"acltype": "subscribePattern", "topic": "in/#", "allow": true}]}],
        "groups": [{"groupname": "g", "roles": [{"rolename": "r"}]}],
        "anonymousGroup": "g",
    });
    mosquitto.files.write("rules.json", rules.to_string());
    mosquitto.start(&format!("plugin {}\nplugin_opt_config_file rules.json", plugin.display()));
    let scratch = Scratch::new();
    let both = SUBSCRIPTION.replace("[{", "[{ topic = 'closed/#' }, {");
    scratch.write("geocert.toml", mosquitto.settings() + &both);
    let server = Server::start(command(&scratch), &scratch);
    server.await_log("the broker refuses a subscription to closed/#\n");
    mosquitto.publish(&[message("in/van", fix("1"))]);
    await_metric(&server, "mqtt_received_total{result=\"stored\"", 1);
    assert_eq!(server.metric("mqtt_working"), 0.0);

    mosquitto.stop();
    mosquitto.start("");
    eventually("the subscription to be granted", || (server.metric("mqtt_working") == 1.0).then_some(()));
    assert_eq!(
        ["in/+", "closed/#"].map(|it| server.log().matches(&format!("subscribed to {it}")).count()),
        [1, 1]
    );
}

#[test]
fn settings_that_can_never_work_are_refused_at_the_start() {
    let (scratch, port) = (Scratch::new(), free_port());
    for (url, rest, words) in [
        ("mqtt://", "", "nothing to do"),
        ("mqtt://town:hidden@", SUBSCRIPTION, "settings of their own"),
        ("mqtt://", "publish = 'out'\npassword = 'hidden'", "needs mqtt.username"),
        ("mqtt://", "publish = 'out'\nca_file = 'geocert.toml'", "does not start with mqtts://"),
        ("mqtts://", "publish = 'out'\nca_file = 'geocert.toml'", "holds no PEM certificate"),
        ("mqtt://", "publish = 'out'\nsubscriptions = [{ topic = '#' }]", "would hear the outcomes"),
    ] {
        scratch.write("geocert.toml", format!("[mqtt]\nurl = '{url}127.0.0.1:{port}'\n{rest}"));
        let run = Finished::of(command(&scratch).args(["--listen", "127.0.0.1:0"]));
        assert!(!run.stderr.contains("hidden"), "{}", run.stderr);
        run.failed(2, words);
    }
}
