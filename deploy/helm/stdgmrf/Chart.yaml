apiVersion: v2
name: stdgmrf
description: Fills the gaps in sensor networks, with error bars, as replicas on your PostgreSQL.
type: application
version: 0.3.0
# For the pods' sleep before they stop.
kubeVersion: ">=1.30.0-0"
