// `npm run mock-site` serves the standard site. `npm run mock-site -- WORDS` serves the scenario with those words in its name.
import { SCENARIOS } from './scenarios/index';
import { startScenario } from './scenarios/scenario';
import { startSite } from './site';
import { STANDARD_PORT, standardSite } from './standard';

async function main(words: string): Promise<void> {
  const scenario = Object.entries(SCENARIOS).find(([name]) => name.includes(words));
  if (!words)
    console.log(`The mock site is at ${(await startSite(standardSite(), { port: STANDARD_PORT })).url('/watch/7')}`);
  else if (scenario) console.log(`"${scenario[0]}" is at ${(await startScenario(scenario[1])).url}`);
  else throw new Error(`No scenario has "${words}" in its name. There are:\n  ${Object.keys(SCENARIOS).join('\n  ')}`);
}

main(process.argv.slice(2).join(' ')).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
