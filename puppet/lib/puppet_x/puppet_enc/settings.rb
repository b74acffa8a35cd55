# frozen_string_literal: true

require 'yaml'
require_relative 'error'
require_relative 'text_file'
require_relative 'tls'
require_relative 'url'

module PuppetX
  module PuppetEnc
    # The contents of puppet_enc.yaml, checked. Its keys are the shim's flags, and have the same defaults.
    class Settings
      DEFAULTS = {
        'url' => 'http://127.0.0.1:8150',
        'timeout' => 10,
        'token_file' => nil,
        'cacert' => nil,
        'client_cert' => nil,
        'client_key' => nil
      }.freeze
      TLS_FILES = %w[cacert client_cert client_key].freeze
      SECONDS_IN = { '' => 1, 'ms' => 0.001, 's' => 1, 'm' => 60, 'h' => 3600 }.freeze
      LONGEST_TIMEOUT = 3600

      # `timeout` is in seconds.
      attr_reader :path, :text, :urls, :timeout

      # Every lookup reads the file, so that a change needs no restart. `last` is reused while the text is the same.
      def self.read(path, last = nil)
        text = text_of(path)
        last && last.path == path && last.text == text ? last : new(path, text)
      end

      def self.text_of(path)
        TextFile.read(path)
      rescue SystemCallError => e
        return '' if e.is_a?(Errno::ENOENT) && !File.symlink?(path)

        raise Error, "cannot read #{path} (#{e.class.new.message}); let puppetserver's user read it"
      end
      private_class_method :text_of

      def initialize(path, text)
        @path = path
        @text = text
        @values = DEFAULTS.merge(parse.compact)
        @urls = about('url') { |given| parse_urls(given) }
        @timeout = about('timeout') { |given| parse_timeout(given) }
        return if @values['client_cert'].nil? == @values['client_key'].nil?

        raise Error, "#{path}: client_cert and client_key go together; give both or neither"
      end

      def token_file
        @values['token_file']
      end

      # An error never repeats the token.
      def token
        text = contents('token_file')&.strip
        return text if text.nil? || /\A[!-~]{1,8192}\z/.match?(text)

        raise Error, "#{path}: token_file: #{token_file} holds no usable token: a token is one word of printable ASCII"
      end

      # It is made again when one of its files has changed.
      def tls
        files = TLS_FILES.map { |key| contents(key) }
        @tls = Tls.new(*files) unless @tls&.files == files
        @tls
      end

      private

      def parse
        values = YAML.safe_load(text) || {}
        raise Error, "#{path} is not a map; write lines such as `url: unix:/run/enc.sock`" unless values.is_a?(Hash)

        unknown = values.keys - DEFAULTS.keys
        return values if unknown.empty?

        raise Error, "#{path} has the unknown key #{unknown.first.inspect}; use #{DEFAULTS.keys.join(', ')}"
      rescue Psych::SyntaxError => e
        raise Error, "#{path}, line #{e.line}: #{e.problem}; correct the YAML"
      rescue Psych::Exception
        raise Error, "#{path} has a value that is not plain text or a number; put it in quotes"
      end

      def about(key)
        yield @values[key]
      rescue Error => e
        raise Error, "#{path}: #{key}: #{e.message}"
      end

      def parse_urls(given)
        texts = given.is_a?(Array) ? given : given.to_s.split(',')
        raise Error, 'there is no URL; give at least one' if texts.empty?

        texts.map { |text| Url.new(text.to_s.strip) }
      end

      def parse_timeout(given)
        number, unit = /\A(\d+(?:\.\d+)?)(ms|s|m|h|)\z/.match(given.to_s.downcase)&.captures
        seconds = number.to_f * SECONDS_IN.fetch(unit, 0)
        return seconds if seconds.positive? && seconds <= LONGEST_TIMEOUT

        raise Error, "#{given.inspect} is not a timeout; use seconds, above 0 and up to #{LONGEST_TIMEOUT}"
      end

      def contents(key)
        about(key) do |file|
          next if file.nil?
          raise Error, 'give the absolute path of a file' unless %r{\A/[^\0]+\z}.match?(file.to_s)

          TextFile.read(file)
        rescue SystemCallError => e
          raise Error, "cannot read #{file} (#{e.class.new.message}); give a file that puppetserver's user may read"
        end
      end
    end
  end
end
