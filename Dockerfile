# The full image has the C compiler and make.
FROM node:24-bookworm AS build
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
COPY enc-shim enc-shim
COPY puppet puppet
RUN npm run build && make -C enc-shim
RUN npm prune --omit=dev --ignore-scripts --no-audit --no-fund
RUN chmod -R a+rX .

FROM node:24-bookworm-slim
WORKDIR /opt/puppet-enc
COPY --from=build /build/package.json ./
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY --from=build /build/enc-shim enc-shim
COPY --from=build /build/puppet puppet
COPY --from=build /build/scripts/health-check.js scripts/
RUN ln -s /opt/puppet-enc/dist/bin.js /usr/local/bin/puppet-enc \
 && install -d -o 1000 -g 1000 -m 700 /var/lib/puppet-enc
# Off loopback the service starts only with PUPPET_ENC_ADMIN_TOKEN or PUPPET_ENC_ACCESS_FILE.
ENV NODE_ENV=production PUPPET_ENC_LISTEN=0.0.0.0:8150 PUPPET_ENC_STATE_DIR=/var/lib/puppet-enc
# The image's own "node" user, by number so that Kubernetes can check runAsNonRoot.
USER 1000:1000
EXPOSE 8150
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["node", "/opt/puppet-enc/scripts/health-check.js"]
ENTRYPOINT ["puppet-enc"]
CMD ["serve"]
