output "name" {
  description = "The name, for a node's groups or a child's parent. Whatever uses it is created after the group and destroyed before it."
  value       = local.name
  depends_on  = [consul_keys.group]
}

output "group_key" {
  description = "The Consul key of the group."
  value       = local.group_key
  depends_on  = [consul_keys.group]
}
