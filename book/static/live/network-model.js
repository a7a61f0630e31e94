// One network: SINRs from places, thresholds from the package's table, and the paper's schemes.
// A network is {users: [{x, y, tau, minRate, rho: [one for each station]}], stations: [{x, y}]}.
// A choice is an option, or null for a user who is not served.
var hsbnetNetwork = (() => {
  "use strict";

  const sum = (values) => values.reduce((total, value) => total + value, 0);

  class Problem {
    constructor(network, settings, table) {
      Object.assign(this, { network, settings, table });
      this.sinrDb = this.sinrs();
      // For each user, SemCom and then BitCom at each station in range.
      this.links = network.users.map((_, user) =>
        network.stations.flatMap((_, station) =>
          this.sinrDb[user][station] < table.lowestDb
            ? []
            : [this.option(user, station, true), this.option(user, station, false)],
        ),
      );
      this.options = this.links.map((own) => own.filter((option) => this.fits(option.thresholdHz)));
    }

    exceeds(value, other) {
      return value > other + this.settings.tie * Math.abs(other);
    }

    fits(loadHz) {
      return !this.exceeds(loadHz, this.settings.bandwidth_hz);
    }

    // Each SINR is rounded to the table's step, so that its threshold is the package's own.
    sinrs() {
      const { network, settings, table } = this;
      const heardMw = network.users.map((user) =>
        network.stations.map((station) => {
          const metres = Math.hypot(user.x - station.x, user.y - station.y);
          const decades = Math.log10(Math.max(metres, settings.min_distance_m));
          const lossDb = settings.path_loss_1m_db + settings.path_loss_db_per_decade * decades;
          return 10 ** ((settings.power_dbm - lossDb) / 10);
        }),
      );
      const cell = heardMw.map((own) => own.indexOf(Math.max(...own)));
      return heardMw.map((own, user) =>
        own.map((signalMw, station) => {
          const foreignMw = heardMw.map((other, i) =>
            i === user || cell[i] === station ? 0 : other[station],
          );
          const restMw = 10 ** (settings.noise_dbm / 10) + settings.interference_activity * sum(foreignMw);
          const sinrDb = Math.min(10 * Math.log10(signalMw / restMw), table.highestDb);
          return Math.round(sinrDb / table.stepDb) * table.stepDb;
        }),
      );
    }

    option(user, station, semantic) {
      const { table, settings } = this;
      const { tau, minRate, rho } = this.network.users[user];
      const sinrDb = this.sinrDb[user][station];
      const perBit = semantic ? tau * settings.semantic_msg_per_bit : rho[station];
      const perHz = perBit * Math.log2(1 + 10 ** (sinrDb / 10)); // (15)
      const rungs = semantic ? table.semantic[table.taus.indexOf(tau)] : table.bit;
      const qosHz = table.ratio ** rungs[Math.round((sinrDb - table.lowestDb) / table.stepDb)];
      const thresholdHz = Math.max(qosHz, minRate / perHz); // (16c) to (16e), with (17)
      return { user, station, semantic, sinrDb, perHz, thresholdHz, rate: perHz * thresholdHz };
    }

    at(station, choices) {
      return choices.filter((option) => option?.station === station);
    }

    loadHz(station, choices) {
      return sum(this.at(station, choices).map((option) => option.thresholdHz));
    }

    // (23) and (25). Of equal options a user takes the narrowest, and then the first.
    favourite(options, prices) {
      const surplus = (option) => option.rate - prices[option.station] * option.thresholdHz;
      return options.reduce((best, option) => {
        if (!best) return option;
        const lead = surplus(option) - surplus(best);
        const margin = this.settings.tie * (best.rate + Math.abs(surplus(best)));
        const narrower = this.exceeds(best.thresholdHz, option.thresholdHz);
        return lead > margin || (lead > -margin && narrower) ? option : best;
      }, null);
    }

    // Every step of Algorithm 1, each as {stage, iteration, prices, choices}.
    algorithm1(firstPrice) {
      const steps = [];
      let prices = this.network.stations.map(() => firstPrice);
      for (let iteration = 1; iteration <= this.settings.iterations; iteration++) {
        const record = (stage, choices, details) =>
          steps.push({ stage, iteration, prices, choices: [...choices], ...details });
        const choices = this.options.map((own) => this.favourite(own, prices));
        record("choose", choices);
        this.repair(choices, prices, record);

        const before = prices;
        const step = this.settings.step_size / iteration;
        prices = before.map((price, station) => {
          const unusedHz = this.settings.bandwidth_hz - this.loadHz(station, choices); // (27)
          return Math.max(price - step * unusedHz, 0); // (26)
        });
        const settled = prices.every((price, station) => price === before[station]);
        if (settled || iteration === this.settings.iterations) {
          prices = before;
          record("share", choices);
          break;
        }
        record("reprice", choices);
      }
      return steps;
    }

    repair(choices, prices, record) {
      const lists = [...this.options];
      const overloaded = (station) => !this.fits(this.loadHz(station, choices));
      while (prices.some((_, station) => overloaded(station))) {
        for (const station of prices.keys()) {
          while (overloaded(station)) {
            const struck = this.at(station, choices).reduce((widest, option) =>
              this.exceeds(option.thresholdHz, widest.thresholdHz) ? option : widest,
            ); // (28)
            lists[struck.user] = lists[struck.user].filter((option) => option !== struck); // (29)
            choices[struck.user] = this.favourite(lists[struck.user], prices); // (30)
            record("repair", choices, { struck });
          }
        }
      }
    }

    // (31): everyone gets the threshold, and each station's best link gets the spare. A station
    // that is over its budget, as a plan by hand may be, gives everyone too little.
    shareOut(choices) {
      const widthsHz = choices.map(() => 0);
      for (const station of this.network.stations.keys()) {
        const here = this.at(station, choices);
        const loadHz = this.loadHz(station, choices);
        const shrink = Math.min(this.settings.bandwidth_hz / loadHz, 1);
        for (const option of here) widthsHz[option.user] = option.thresholdHz * shrink;
        if (!here.length) continue;
        const best = here.reduce((a, b) => (this.exceeds(b.perHz, a.perHz) ? b : a));
        widthsHz[best.user] += Math.max(this.settings.bandwidth_hz - loadHz, 0);
      }
      return this.outcome(choices, widthsHz);
    }

    // A method such as "ms1-ba2": the strongest station, a rule for the mode, and one for bandwidth.
    benchmark(method) {
      const { settings, network } = this;
      const choices = this.links.map((own, user) => {
        const sinrDb = Math.max(...own.map((option) => option.sinrDb));
        const semantic = method.startsWith("ms1")
          ? network.users[user].tau > settings.ms1_tau
          : sinrDb <= settings.ms2_sinr_db;
        return own.find((option) => option.sinrDb === sinrDb && option.semantic === semantic) ?? null;
      });
      const widthsHz = choices.map(() => 0);
      for (const station of network.stations.keys()) {
        const here = this.at(station, choices);
        const shares = method.endsWith("ba1") ? waterFilling(here) : here.map(() => 1);
        here.forEach((option, k) => {
          widthsHz[option.user] = (settings.bandwidth_hz * shares[k]) / sum(shares);
        });
      }
      return this.outcome(choices.map((option, user) => (widthsHz[user] ? option : null)), widthsHz);
    }

    outcome(choices, widthsHz) {
      const rates = choices.map((option, user) => (option ? option.perHz * widthsHz[user] : 0));
      const letDown = choices.map(
        (option, user) => !option || this.exceeds(option.thresholdHz, widthsHz[user]),
      );
      return { choices, widthsHz, rates, letDown, throughput: sum(rates) };
    }
  }

  // Shares max(level - 1/SINR, 0) that average 1. Dropping a user above the level lowers it.
  function waterFilling(options) {
    const floors = options.map((option) => 10 ** (-option.sinrDb / 10));
    let level = Infinity;
    for (let pass = 0; pass <= floors.length; pass++) {
      const wet = floors.filter((floor) => floor < level);
      level = (floors.length + sum(wet)) / wet.length;
    }
    return floors.map((floor) => Math.max(level - floor, 0));
  }

  return { Problem };
})();
