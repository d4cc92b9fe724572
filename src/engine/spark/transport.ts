import { isIP } from 'node:net';
import { connect } from 'node:tls';
import { CallCredentials, ChannelCredentials, type ChannelOptions, experimental } from '@grpc/grpc-js';

/* These use grpc-js's experimental extension points, which is why its version is pinned. */

/**
 * Resolves `spark:HOST:PORT` to the channel option `socket`, which grpc-js passes to `net.connect`. Its `signal` is the
 * only way to close a socket that is still connecting, which would otherwise keep the process alive.
 */
class SocketResolver implements experimental.Resolver {
  static getDefaultAuthority = ({ path }: experimental.GrpcUri) => path;

  constructor(_target: experimental.GrpcUri, listener: experimental.ResolverListener, { socket }: ChannelOptions) {
    setImmediate(listener, experimental.statusOrFromValue([{ addresses: [socket] }]), {}, null, '');
  }

  updateResolution(): void {}
  destroy(): void {}
}
experimental.registerResolver('spark', SocketResolver);

/** TLS with Node's defaults. grpc-js's own sends an IP address as the server name, which Node warns of. */
export class TlsCredentials extends ChannelCredentials {
  _isSecure = () => true;
  _equals = (other: ChannelCredentials): boolean => other === this;

  _createSecureConnector(
    _target: experimental.GrpcUri,
    { socket: { host } }: ChannelOptions,
  ): experimental.SecureConnector {
    const options = { host, servername: isIP(host) ? undefined : host, ALPNProtocols: ['h2'] };
    return {
      connect: (plain) =>
        new Promise((resolve, reject) => {
          const socket = connect({ ...options, socket: plain }, () => resolve({ socket, secure: true }));
          socket.on('error', reject);
        }),
      waitForReady: async () => {},
      getCallCredentials: CallCredentials.createEmpty,
      destroy() {},
    };
  }
}
