# Two replicas behind one port. $first and $second are their ports, and $port is the proxy's.
static_resources:
  listeners:
    - address: {socket_address: {address: 127.0.0.1, port_value: $port}}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: wearline
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
                route_config:
                  virtual_hosts:
                    - name: wearline
                      domains: ["*"]
                      routes:
                        - match: {prefix: /}
                          route:
                            cluster: wearline
                            timeout: 0s
                            retry_policy:
                              # A stopping server cancels the calls that it has not yet begun.
                              retry_on: connect-failure,refused-stream,reset,unavailable,cancelled
                              num_retries: 3
                              host_selection_retry_max_attempts: 5
                              retry_host_predicate:
                                - name: envoy.retry_host_predicates.previous_hosts
                                  typed_config:
                                    "@type": type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
  clusters:
    - name: wearline
      connect_timeout: 1s
      # By default Envoy retries only three calls at a time, and fails the rest.
      circuit_breakers: {thresholds: [{max_retries: 1024}]}
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: {http2_protocol_options: {}}
      health_checks:
        - grpc_health_check: {}
          timeout: 2s
          interval: 0.25s
          no_traffic_interval: 0.25s
          healthy_threshold: 1
          unhealthy_threshold: 1
      load_assignment:
        cluster_name: wearline
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: $first}}}
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: $second}}}
