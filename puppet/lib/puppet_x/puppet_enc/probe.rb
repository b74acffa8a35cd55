# frozen_string_literal: true

require 'json'
require_relative 'client'
require_relative 'settings'

module PuppetX
  module PuppetEnc
    # One lookup outside puppetserver, for `puppet-enc doctor`. It is provisional, so the service remembers nothing.
    module Probe
      # Prints and exits as the shim does, but for the answer. Its last line is the path of the token's file.
      def self.run(settings_path, certname)
        settings = Settings.read(settings_path)
        Client.new(settings).classify(certname, JSON.generate(provisional: true, trusted: { certname: certname }))
      rescue Error => e
        puts "puppet-enc: #{e.message}"
        exit(e.is_a?(UnknownNode) ? 1 : 3)
      ensure
        puts "token_file: #{settings&.token_file}"
      end
    end
  end
end
