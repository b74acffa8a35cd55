# frozen_string_literal: true

# A Hiera backend that serves the `data` of a node's host document and groups.
#
# @example A level in hiera.yaml
#   hierarchy:
#     - name: puppet-enc
#       data_hash: puppet_enc::data
Puppet::Functions.create_function(:'puppet_enc::data', Puppet::Functions::InternalFunction) do
  # @param options The level's options, which are not used.
  # @param context Hiera's lookup context.
  # @return [Hash] The node's data, which is empty if it has none.
  dispatch :data do
    scope_param
    param 'Hash', :options
    param 'Puppet::LookupContext', :context
  end

  def data(scope, _options, context)
    data = classified_value(scope.compiler.node, 'puppet_enc_data')
    return data if data.is_a?(Hash)

    unless data.nil?
      raise Puppet::Error, 'puppet-enc: the parameter puppet_enc_data is not a map; rename it in the host or group'
    end

    context.explain { 'the classification has no data; "puppet lookup" asks for one only with --compile' }
    {}
  end

  # Puppet copies each fact into the node's parameters, unless the classifier has set one of that name. So the
  # parameter is the agent's if it is the fact's own object, and the classifier's if the two differ. An equal copy
  # could be either.
  def classified_value(node, name)
    value = node.parameters[name]
    facts = node.facts ? node.facts.values : {}
    return value unless facts.key?(name)
    return nil if value.equal?(facts[name])
    return value unless value == facts[name]

    raise Puppet::Error, "puppet-enc: #{node.name} has a fact named #{name}, which is reserved; remove the fact"
  end
end
