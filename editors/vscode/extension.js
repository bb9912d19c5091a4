const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("haulspec").get("command");
  client = new LanguageClient("haulspec", "haulspec", { command, args: ["lsp"] }, {
    documentSelector: [{ language: "haul" }],
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.{haul,csv,tsv,xlsx}") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
