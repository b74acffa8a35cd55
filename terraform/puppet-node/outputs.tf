# A machine that uses one of these outputs is created after its keys are written, and destroyed before they are deleted.
# No output depends on var.instance_id, so the same machine's id can be passed to the module without a cycle.

output "certname" {
  description = "The certname, in lower case."
  value       = local.certname
  depends_on  = [consul_keys.host, consul_keys.enrolment, consul_keys.declaration, consul_keys.declared_token]
}

output "host_key" {
  description = "The Consul key of the classification."
  value       = local.host_key
  depends_on  = [consul_keys.host, consul_keys.enrolment, consul_keys.declaration, consul_keys.declared_token]
}

output "cloud_init" {
  description = "User data that writes csr_attributes.yaml and the agent's settings, and starts the first run."
  value       = replace(local.cloud_init_template, local.token_slot, local.token)
  sensitive   = true
  depends_on  = [consul_keys.host, consul_keys.enrolment, consul_keys.declaration, consul_keys.declared_token]
}

output "csr_attributes" {
  description = "The text of csr_attributes.yaml, for machines without cloud-init."
  value       = replace(local.csr_attributes_template, local.token_slot, local.token)
  sensitive   = true
  depends_on  = [consul_keys.host, consul_keys.enrolment, consul_keys.declaration, consul_keys.declared_token]
}

output "enrolment_token" {
  description = "The token alone, or null when enrol is false."
  value       = var.enrol ? local.token : null
  sensitive   = true
  depends_on  = [consul_keys.host, consul_keys.enrolment, consul_keys.declaration, consul_keys.declared_token]
}

output "token_expires" {
  description = "When the token expires, or null when enrol is false."
  value       = var.enrol ? local.token_expires : null
  depends_on  = [consul_keys.host, consul_keys.enrolment, consul_keys.declaration, consul_keys.declared_token]
}

output "declaration" {
  description = "For the instance module, when this module has for_each or count."
  value       = local.declaration
  sensitive   = true
  depends_on  = [consul_keys.host, consul_keys.enrolment, consul_keys.declaration, consul_keys.declared_token]
}
