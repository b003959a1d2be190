import { join } from 'node:path';
import { siteTests } from '../lib/index';

siteTests(join(__dirname, '../fixtures/sites'));
