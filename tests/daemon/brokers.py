"""Debian's mosquitto on loopback, and a client that listens to it."""

import getpass
import json
import subprocess
import threading

import paho.mqtt.client as paho

from tests.daemon.harness import PATIENCE_S, accepts_connections, wait_for
from tests.support import free_port, program

USERNAME = "monitor"
PASSWORD = "s3cr3t/p@ss#word"


class Mosquitto:
    """`port` is open to all. With `secure`, `tls_port` wants the password and `mutual_port` a certificate."""

    def __init__(self, folder, secure=False):
        self.folder = folder
        self.port, self.tls_port, self.mutual_port = free_port(), free_port(), free_port()
        self._clients = []
        folder.mkdir()
        lines = [f"user {getpass.getuser()}", "per_listener_settings true"]
        lines += ["persistence true", f"persistence_location {folder}/"]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        if secure:
            self.certificate, self.key = make_certificate(folder, "broker")
            passwords = folder / "passwords"
            subprocess.run(
                [program("mosquitto_passwd", "mosquitto"), "-c", "-b", passwords, USERNAME, PASSWORD],
                check=True,
            )
            tls = [f"certfile {self.certificate}", f"keyfile {self.key}"]
            lines += [f"listener {self.tls_port} 127.0.0.1", f"password_file {passwords}", *tls]
            lines += [f"listener {self.mutual_port} 127.0.0.1", "allow_anonymous true", *tls]
            lines += [f"cafile {self.certificate}", "require_certificate true"]
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        self.start()

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    def start(self):
        command = [program("mosquitto"), "-c", self.folder / "mosquitto.conf"]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for(lambda: accepts_connections(self.port))

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE_S)

    def client(self):
        self._clients.append(Client(self.port, f"test-{len(self._clients)}"))
        return self._clients[-1]

    def close(self):
        for client in self._clients:
            client.close()
        self.stop()


class Client:
    """Its session outlives a restart of the broker, so it misses nothing."""

    def __init__(self, port, name):
        self.messages = []
        subscribed = threading.Event()
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=False)
        self._paho.on_message = lambda _client, _data, message: self.messages.append(message)
        self._paho.on_subscribe = lambda *_: subscribed.set()
        self._paho.reconnect_delay_set(1, 1)
        self._paho.connect("127.0.0.1", port)
        self._paho.subscribe("#", qos=1)
        self._paho.loop_start()
        assert subscribed.wait(PATIENCE_S)

    def publish(self, topic, payload, retain=False):
        self._paho.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)

    def payloads(self, topic):
        return [
            each.payload.decode() for each in list(self.messages) if paho.topic_matches_sub(topic, each.topic)
        ]

    def findings(self, prefix="dapsmon"):
        return [json.loads(each) for each in self.payloads(f"{prefix}/findings/#")]

    def close(self):
        self._paho.disconnect()
        self._paho.loop_stop()


def make_certificate(folder, name):
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    command = [program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-nodes", "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key
