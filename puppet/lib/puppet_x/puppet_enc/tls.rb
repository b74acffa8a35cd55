# frozen_string_literal: true

require 'openssl'
require_relative 'error'

module PuppetX
  module PuppetEnc
    # The CA that is trusted for HTTPS, and the client certificate that is shown.
    class Tls
      CERTIFICATE = /-----BEGIN CERTIFICATE-----.+?-----END CERTIFICATE-----/m.freeze

      # The PEM texts that it was made from.
      attr_reader :files

      def initialize(cacert, client_cert, client_key)
        @files = [cacert, client_cert, client_key]
        @context = OpenSSL::SSL::SSLContext.new
        @context.verify_mode = OpenSSL::SSL::VERIFY_PEER
        @context.cert_store = store_of(cacert)
        show(client_cert, client_key) if client_cert
      end

      # The caller completes the handshake, and then checks the name.
      def wrap(socket, url)
        OpenSSL::SSL::SSLSocket.new(socket, @context).tap { |secure| secure.hostname = url.host unless url.address? }
      end

      private

      def store_of(cacert)
        store = OpenSSL::X509::Store.new
        return store.tap(&:set_default_paths) unless cacert

        certificates_in(cacert, 'cacert').uniq(&:to_der).each { |certificate| store.add_cert(certificate) }
        store
      end

      def show(client_cert, client_key)
        own, *chain = certificates_in(client_cert, 'client_cert')
        @context.cert = own
        @context.extra_chain_cert = chain unless chain.empty?
        key = rsa_key_in(client_key)
        return @context.key = key if key&.private? && own.check_private_key(key)

        raise Error, 'client_key is not the RSA key of client_cert; give that key in a PEM file with no passphrase'
      end

      # JRuby cannot show a certificate with any other kind of key, and fails on one with an exception of Java's.
      def rsa_key_in(text)
        # With no passphrase given, that of an encrypted key would be asked for on the terminal.
        OpenSSL::PKey::RSA.new(text, '')
      rescue StandardError
        nil
      end

      def certificates_in(text, key)
        certificates = text.scan(CERTIFICATE).map { |pem| OpenSSL::X509::Certificate.new(pem) }
        certificates.empty? ? raise(OpenSSL::X509::CertificateError) : certificates
      rescue OpenSSL::OpenSSLError
        raise Error, "#{key} holds no certificate that can be read; give a PEM file"
      end
    end
  end
end
