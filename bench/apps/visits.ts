import { randomUUID } from 'node:crypto';
import { expect, type Page } from '@playwright/test';
import { LOGIN } from './servers';

async function add(page: Page, text: string): Promise<void> {
  await page.fill('input', text);
  await page.click('button');
}

/** An everyday test of each app. Names are fresh, so that one server can take every live run. */
export const VISITS: Record<string, (page: Page) => Promise<void>> = {
  async 'json-server'(page) {
    const text = `Call ${randomUUID()}`;
    const item = page.getByText(text, { exact: true });
    await page.goto('/');
    await expect(page.getByText('Feed the cat')).toBeVisible();
    await add(page, text);
    await expect(item).toHaveCount(1);
    await item.dispatchEvent('pointerdown');
    await expect(item).toHaveCount(0);
  },

  async 'graphql-yoga'(page) {
    await page.goto('/');
    await expect(page.getByText('First')).toBeVisible();
    for (const text of [`Note ${Date.now()}`, `Note ${Math.random().toString(36).slice(2)}`]) {
      await add(page, text);
      await expect(page.getByText(text, { exact: true })).toHaveCount(1);
    }
  },

  async 'socket.io'(page) {
    const texts = ['Ahoy', `Buoy ${randomUUID()}`];
    await page.goto('/');
    await expect(page.locator('p')).toHaveText('ready');
    for (const [index, text] of texts.entries()) {
      await add(page, text);
      await expect(page.locator('p')).toHaveText(`${index + 1} said`);
    }
    await expect(page.locator('li')).toHaveText(texts);
  },

  async django(page) {
    const name = `Crew ${randomUUID()}`;
    await page.goto('/admin/login/?next=/admin/auth/group/add/');
    await page.fill('[name=username]', LOGIN.name);
    await page.fill('[name=password]', LOGIN.password);
    await page.click('[type=submit]');
    await page.fill('[name=name]', name);
    await page.click('[name=_save]');
    await expect(page.locator('.success')).toContainText(`“${name}”`);
    await page.goto(`/admin/auth/group/?q=${name.slice(5)}`);
    await expect(page.locator('#result_list tbody th')).toHaveText([name]);
  },

  async gitea(page) {
    const name = `charts-${Date.now()}`;
    await page.goto('/user/login?redirect_to=/repo/create');
    await page.fill('#user_name', LOGIN.name);
    await page.fill('#password', LOGIN.password);
    await page.press('#password', 'Enter');
    await page.fill('#repo_name', name);
    await page.press('#repo_name', 'Enter');
    await expect(page).toHaveURL(`/${LOGIN.name}/${name}`);
    await page.waitForLoadState();
    await page.getByRole('button', { name: 'Star', exact: true }).click();
    await expect(page.getByRole('button', { name: 'Unstar' })).toBeVisible();
  },

  async 'node-red'(page) {
    await page.goto('/');
    await page.fill('#node-dialog-login-username', LOGIN.name);
    await page.fill('#node-dialog-login-password', LOGIN.password);
    await page.click('#node-dialog-login-submit');
    await page.waitForSelector('#horn');
    await page.click('#red-ui-tab-debug-link-button');
    await page.click('#horn .red-ui-flow-node-button-button');
    await expect(page.locator('.red-ui-debug-msg-payload').first()).toContainText('fog ahead');
  },
};
