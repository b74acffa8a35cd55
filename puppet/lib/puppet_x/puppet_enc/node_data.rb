# frozen_string_literal: true

require 'json'

module PuppetX
  module PuppetEnc
    # What puppetserver knows of the node in a request, as the body of the lookup.
    class NodeData
      # Those that the catalog will be compiled with: the request's, or else the saved ones. Nil if there are none.
      attr_reader :facts

      def initialize(request)
        @request = request
        given = request.options[:facts]
        @facts = given.is_a?(Puppet::Node::Facts) ? given : saved_facts
      end

      # A request for the node itself comes from an agent that is choosing its environment. No catalog is made from it.
      def json
        values = facts&.values
        body = { 'facts' => (values unless values&.empty?), 'trusted' => trusted }.compact
        body['provisional'] = true if @request.remote?
        generate(body)
      end

      private

      def saved_facts
        Puppet::Node::Facts.indirection.find(@request.key, environment: @request.environment)
      rescue StandardError => e
        raise Puppet::Error, "Could not retrieve facts for #{@request.key}: #{e.message}", e.backtrace
      end

      # Puppet's trusted information is the caller's, and a tool may be compiling another node's catalog.
      def trusted
        known = Puppet.lookup(:trusted_information) { nil }
        data = known.is_a?(Hash) ? stated_by_tool(known) : certified(known)
        data&.merge('extensions' => with_oids(data['extensions'] || {}))
      end

      def certified(information)
        information.to_h if information && own?(information.certname, information.authenticated)
      end

      # The v4 catalog API takes trusted data from its caller, or else from a fact, which the agent could have sent.
      def stated_by_tool(data)
        data if own?(data['certname'], data.fetch('authenticated', 'remote')) && data != facts&.values&.[]('trusted')
      end

      def own?(certname, authenticated)
        certname == @request.key && authenticated == 'remote'
      end

      # Puppet shows an extension only under the site's name for it, and a rule may give its OID.
      def with_oids(extensions)
        named = site_oids.select { |_oid, name, _description| extensions.key?(name) }
        named.to_h { |oid, name, _description| [oid, extensions[name]] }.merge(extensions)
      end

      # puppetserver reads the mapping once, at its start. `puppet lookup` runs outside it.
      def site_oids
        if defined?(Puppet::Server::PuppetConfig)
          Puppet::Server::PuppetConfig.oid_defns.drop(Puppet::SSL::Oids::PUPPET_OIDS.size)
        else
          Puppet::SSL::Oids.parse_custom_oid_file(Puppet[:trusted_oid_mapping_file]) || []
        end
      end

      # One fact with stray bytes must not keep a node from its catalog.
      def generate(body)
        JSON.generate(body, max_nesting: false)
      rescue JSON::JSONError, EncodingError
        JSON.generate(representable(body), max_nesting: false)
      end

      def representable(value)
        case value
        when Hash then value.to_h { |key, item| [representable(key.to_s), representable(item)] }
        when Array then value.map { |item| representable(item) }
        when String then value.dup.force_encoding(Encoding::UTF_8).scrub
        when Float then value.finite? ? value : value.to_s
        else value
        end
      end
    end
  end
end
