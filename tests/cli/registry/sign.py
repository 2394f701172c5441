"""Signs with PyJWT and with openssl, forges, and checks what geocert signed.

Writes devices.jsonl, signed.jsonl and forged.jsonl, and each key of openssl's as NAME.pem and NAME.pub.
"""

import base64
import json
import subprocess
from pathlib import Path

import jwt
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from cryptography.hazmat.primitives.asymmetric.utils import decode_dss_signature


def text(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def fix(device, **more):
    return {"device": device, "time": "2026-03-01T10:00:00Z", "lat": 42.2382, "lon": -8.7208, **more}


def openssl(arguments):
    return subprocess.run(["openssl", *arguments.split()], check=True, capture_output=True).stdout


devices, signed, forged = [], [], []
makers = {"EdDSA": ed25519.Ed25519PrivateKey.generate, "ES256": lambda: ec.generate_private_key(ec.SECP256R1())}
for algorithm, make in makers.items():
    name, key, other = f"pyjwt-{algorithm}", make(), make()
    jwk_of = jwt.get_algorithm_by_name(algorithm).to_jwk
    devices.append({"device": name, "key": {**jwk_of(key.public_key(), as_dict=True), "kid": "1"}})
    token = jwt.encode(fix(name, readings={"who": "Åsa"}, iat=1), key, algorithm, headers={"kid": "1"})
    header, _, signature = token.split(".")
    signed.append(token)
    forged += [
        json.dumps(fix(name)),
        jwt.encode(fix(name), None, "none"),
        jwt.encode(fix(name), other, algorithm),
        jwt.encode(fix(name), other, algorithm, headers={"jwk": jwk_of(other.public_key(), as_dict=True)}),
        jwt.encode(fix(name), devices[-1]["key"]["x"], "HS256"),
        jwt.encode(fix(name), key, algorithm, headers={"crit": ["new"], "new": 1}),
        f"{header}.{text(json.dumps(fix(name, lat=43)).encode())}.{signature}",
    ]

    public = jwt.PyJWK(json.loads(Path(f"{algorithm}.jwk").read_text()))
    assert jwt.decode(Path(f"{algorithm}.jws").read_text(), public, [algorithm])["device"] == "own"

for algorithm, make, sign in [
    ("EdDSA", "genpkey -algorithm ed25519", "pkeyutl -sign -rawin -inkey {} -in message"),
    ("ES256", "ecparam -genkey -name prime256v1", "dgst -sha256 -sign {} message"),
]:
    name = f"openssl-{algorithm}"
    openssl(f"{make} -out {name}.pem")
    openssl(f"pkey -in {name}.pem -pubout -out {name}.pub")
    message = ".".join(text(json.dumps(part).encode()) for part in [{"alg": algorithm}, fix(name)])
    Path("message").write_text(message)
    signature = openssl(sign.format(f"{name}.pem"))
    if algorithm == "ES256":
        forged.append(f"{message}.{text(signature)}")
        signature = b"".join(number.to_bytes(32, "big") for number in decode_dss_signature(signature))
    signed.append(f"{message}.{text(signature)}")

for name, lines in [("devices", map(json.dumps, devices)), ("signed", signed), ("forged", forged)]:
    Path(f"{name}.jsonl").write_text("".join(f"{line}\n" for line in lines))
