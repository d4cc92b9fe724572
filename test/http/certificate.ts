import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

/** One DER value: tag, length, content. */
function der(tag, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const size = content.length;
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 255];
  return Buffer.concat([Buffer.from([tag, ...length]), content]);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, 'hex'));

/** A new key and a self-signed X.509 certificate for `host` and 127.0.0.1, so that no key is checked in. */
export function selfSigned(host) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const [ecdsaWithSha256, commonName, subjectAltName] = ['2a8648ce3d040302', '550403', '551d11'].map(oid);
  const name = sequence(der(0x31, sequence(commonName, der(0x0c, host))));
  const [version3, serial] = [der(0xa0, der(0x02, [2])), der(0x02, [1])];
  const validity = sequence(der(0x17, '200101000000Z'), der(0x18, '99991231235959Z'));
  const hosts = sequence(der(0x82, host), der(0x87, [127, 0, 0, 1]));
  const extensions = der(0xa3, sequence(sequence(subjectAltName, der(0x04, hosts))));
  const key = publicKey.export({ type: 'spki', format: 'der' });
  const body = sequence(version3, serial, sequence(ecdsaWithSha256), name, validity, name, key, extensions);
  const signed = sequence(body, sequence(ecdsaWithSha256), der(0x03, [0], sign('sha256', body, privateKey)));
  return { key: privateKey.export({ type: 'pkcs8', format: 'pem' }), cert: new X509Certificate(signed).toString() };
}
